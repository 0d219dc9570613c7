# docker compose -f docker/compose.fuseki.yaml up, then http://127.0.0.1:8000/
name: rtc-proxy-fuseki
services:
  proxy:
    build: { context: .., dockerfile: docker/Dockerfile }
    environment:
      RTC_PROXY_STORE: http://fuseki:3030/ds/sparql
      RTC_PROXY_WRITABLE: "true"
      RTC_PROXY_INDEX: "true"
      # With this the proxy insists on Fuseki's counters, by which it sees other programs' writes.
      RTC_PROXY_WATCH: "true"
    ports: ["127.0.0.1:8000:8000"]
    depends_on: [fuseki]
  fuseki:
    build: { context: ., dockerfile: fuseki.Dockerfile }
    volumes: ["data:/data"]
volumes:
  data:
