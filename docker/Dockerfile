# Build from the top of the repository: docker build -f docker/Dockerfile -t rtc-proxy .
FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /app && /app/bin/pip install --no-cache-dir '/source[sql]'

FROM python:3.12-slim
COPY --from=build /app /app
RUN useradd --system --uid 10001 rtc && install -d -o rtc /data
USER 10001
ENV PATH=/app/bin:$PATH RTC_PROXY_HOST=0.0.0.0
EXPOSE 8000
HEALTHCHECK CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/health')"]
ENTRYPOINT ["rtc-proxy"]
CMD ["serve"]
