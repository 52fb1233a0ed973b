# Untested: no Docker engine has built this. The context is the repository's root.
FROM python:3.12-slim AS build
WORKDIR /source
COPY pyproject.toml README.md LICENSE ./
COPY firmware firmware
COPY models models
COPY gateway gateway
COPY dashboards dashboards
COPY hil hil
COPY cli cli
RUN python -m venv /opt/ondol && /opt/ondol/bin/pip install --no-cache-dir .

FROM python:3.12-slim
# The built-in broker, for a site that names no other.
RUN apt-get update && apt-get install -y --no-install-recommends mosquitto && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/ondol /opt/ondol
# A new volume takes the owner of the folder that it covers.
RUN useradd --uid 1000 ondol && install -d -o ondol -g ondol /site /etc/ondol/mosquitto /etc/ondol/grafana
ENV PATH=/opt/ondol/bin:$PATH OPENBLAS_NUM_THREADS=1
USER ondol
WORKDIR /site
EXPOSE 8080
HEALTHCHECK --start-period=60s --timeout=10s \
  CMD ["python", "-c", "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]
ENTRYPOINT ["ondol"]
CMD ["serve", "site.toml"]
