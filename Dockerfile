FROM python:3.12-slim

ENV PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore PYTHONUNBUFFERED=1
# Kernels compiled for the builder's own processor would be of no use on another.
ENV NUMBA_CPU_NAME=generic

WORKDIR /source
COPY requirements.txt requirements-extras.txt ./
RUN python -m pip install -r requirements-extras.txt \
    && cd /usr/local/lib/python3.12/site-packages \
    && find numba pandas pyarrow scipy -type d -name tests -prune -exec rm -r {} +

COPY . .
RUN python -m pip install --no-deps . \
    && install -m 755 deploy/start /usr/local/bin/start \
    && cd / && rm -r /source \
    && NUMBA_CACHE_DIR=/opt/kernels carebound --examples \
    && chmod -R a+rX /opt/kernels \
    && useradd --uid 10001 --user-group --home-dir /data carebound \
    && install -d -m 700 -o carebound -g carebound /data

ENV CAREBOUND_HOME=/data HOME=/data NUMBA_CACHE_DIR=/data/kernels
USER 10001:10001
WORKDIR /data
VOLUME /data
EXPOSE 8501

HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client as h, os, ssl; c = h.HTTPSConnection('127.0.0.1', 8501, timeout=5, context=ssl._create_unverified_context()) if os.environ.get('STREAMLIT_SERVER_SSL_CERT_FILE') else h.HTTPConnection('127.0.0.1', 8501, timeout=5); c.request('GET', '/_stcore/health'); exit(c.getresponse().status != 200)"]

ENTRYPOINT ["start"]
CMD ["--host", "0.0.0.0", "--port", "8501"]
