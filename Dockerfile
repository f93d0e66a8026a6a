FROM python:3.11-slim

RUN useradd --create-home --uid 1000 atlas
WORKDIR /opt/gwatlas
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps .

USER atlas
WORKDIR /home/atlas
ENV NUMBA_CACHE_DIR=/home/atlas/.cache/numba
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s \
    CMD ["python", "-c", "import urllib.request as u; u.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
CMD ["gwatlas", "--server.address", "0.0.0.0", "--server.headless", "true"]
