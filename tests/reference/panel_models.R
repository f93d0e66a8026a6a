# Writes panel_models.json and panel_produc.csv. Run from this folder: Rscript panel_models.R
library(plm)
data("Produc", package = "plm")
rows <- with(Produc, data.frame(
  state, year, gsp = log(gsp), pcap = log(pcap), pc = log(pc), emp = log(emp), unemp,
  south = as.numeric(region %in% 5:7)
))
rows <- rows[rows$year >= 1979, ]
rows[3:6] <- round(rows[3:6], 5)
# Gaps of several kinds, and one state that is seen only once.
number <- seq_len(nrow(rows))
rows$kept <- as.numeric(number %% 7 != 0 & number %% 11 > 1 & !(number %in% 2:8) | number == 1)
write.csv(rows, "panel_produc.csv", row.names = FALSE, quote = FALSE)

clustered <- function(model) vcovHC(model, method = "arellano", type = "sss", cluster = "group")
text <- function(values) paste0("[", paste(sprintf("%.10g", values), collapse = ", "), "]")
object <- function(parts, gap) paste0("{", paste0('"', names(parts), '": ', parts, collapse = gap), "}")
test <- function(found) text(c(found$statistic, found$parameter[1], found$p.value))

case <- function(formula, rows) {
  panel <- pdata.frame(rows, c("state", "year"))
  models <- lapply(c(pooled = "pooling", fixed = "within", random = "random"),
                   function(kind) plm(formula, panel, model = kind))
  hausman <- phtest(formula, panel, method = "aux", vcov = clustered)
  if (!is.pbalanced(panel)) {
    # phtest leaves the intercept untransformed, so with gaps its statistic depends on the origin
    # of the response. This is its regression with the random-effects model's own intercept.
    x <- cbind(model.matrix(models$random), model.matrix(models$fixed)[, names(coef(models$fixed))])
    colnames(x) <- paste0("x", seq_len(ncol(x)))
    columns <- data.frame(index(panel), y = as.numeric(pmodel.response(models$random)), x)
    mundlak <- plm(reformulate(colnames(x), "y", intercept = FALSE), columns, model = "pooling")
    added <- tail(seq_len(ncol(x)), length(coef(models$fixed)))
    values <- coef(mundlak)[added]
    hausman$statistic <- drop(values %*% solve(clustered(mundlak)[added, added], values))
    hausman$p.value <- pchisq(hausman$statistic, length(added), lower.tail = FALSE)
  }
  object(c(
    sapply(models, function(m) object(c(coef = text(coef(m)), se = text(sqrt(diag(clustered(m))))), ", ")),
    two_way = local({
      both <- plm(update(formula, ~ . + factor(year)), panel, model = "within")
      text(c(coef(both)[1:4], sqrt(diag(clustered(both)))[1:4]))
    }),
    within_r2 = text(summary(models$fixed)$r.squared[1]),
    intercept = text(within_intercept(models$fixed)),
    levels = text(fixef(models$fixed)),
    predicted_effects = text(ranef(models$random)),
    components = text(ercomp(models$random)$sigma2),
    Wald = test(pwaldtest(models$fixed, test = "F", vcov = clustered(models$fixed))),
    Chow = test(pFtest(models$fixed, models$pooled)),
    Breusch_Pagan = test(plmtest(models$pooled, type = "bp")),
    Hausman = test(hausman)
  ), ",\n  ")
}
plain <- gsp ~ pcap + pc + emp + unemp
writeLines(object(c(
  balanced = case(plain, rows),
  unbalanced = case(plain, rows[rows$kept == 1, ]),
  unchanging = case(update(plain, ~ . + south), rows[rows$kept == 1, ])
), ",\n"), "panel_models.json")
