FROM python:3.11-slim

RUN useradd --create-home --uid 1000 atlas && install -d -o atlas -g atlas -m 700 /data
WORKDIR /opt/gwatlas
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .

USER 1000
WORKDIR /home/atlas
ENV GWATLAS_SAVE_FOLDER=/data
VOLUME /data
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
CMD ["gwatlas", "--server.address", "0.0.0.0", "--server.headless", "true"]
