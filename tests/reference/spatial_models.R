# Writes spatial_models.json. Give the folder of libpysal's examples as the argument.
suppressMessages({library(sf); library(spdep); library(spatialreg); library(jsonlite)})
folder <- file.path(commandArgs(TRUE)[1], "georgia")
shapes <- st_read(file.path(folder, "G_utm.shp"), quiet = TRUE)
data <- read.csv(file.path(folder, "GData_utm.csv"))
data <- data[match(shapes$AreaKey, data$AreaKey), ]
model <- PctBach ~ PctFB + PctPov + PctBlack + PctEld
# poly2nb's own rook rule takes one of Georgia's corners for a border.
rook <- structure(lapply(st_relate(shapes, shapes, "F***1****"), as.integer), class = "nb",
                  region.id = row.names(shapes))
neighbours <- list(
  queen = poly2nb(shapes), rook = rook,
  `5` = knn2nb(knearneigh(cbind(data$X, data$Y), 5))
)

describe <- function(fit, weights) {
  found <- list(
    coefficients = unname(c(fit$coefficients, fit$rho, fit$lambda)),
    errors = unname(c(fit$rest.se, fit$rho.se, fit$lambda.se)),
    log_likelihood = as.numeric(logLik(fit)), aic = AIC(fit), sigma2 = fit$s2,
    LR = as.numeric(LR1.Sarlm(fit)$statistic), Wald = as.numeric(Wald1.Sarlm(fit)$statistic),
    fitted = unname(head(fit$fitted.values[order(data$AreaKey)], 3))
  )
  if (is.null(fit$rho)) return(found)
  set.seed(1)
  drawn <- impacts(fit, listw = weights, R = 4000)
  found$impacts <- unname(sapply(drawn$res, c))
  found$impact_errors <- unname(sapply(drawn$sres, function(draws) apply(draws, 2, sd)))
  found
}

results <- lapply(neighbours, function(nb) {
  weights <- nb2listw(nb)
  fits <- list(
    spatial_lag = lagsarlm(model, data, weights),
    spatial_error = errorsarlm(model, data, weights),
    spatial_durbin = lagsarlm(model, data, weights, Durbin = TRUE)
  )
  tests <- lm.RStests(lm(model, data), weights, test = c("RSlag", "RSerr", "adjRSlag", "adjRSerr"))
  c(lapply(fits, describe, weights), list(
    links = sum(card(nb)),
    lagrange = unname(sapply(tests, function(test) c(test$statistic, test$p.value)))
  ))
})
write_json(results, "spatial_models.json", digits = I(10), auto_unbox = TRUE)
