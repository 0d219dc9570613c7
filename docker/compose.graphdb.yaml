# docker compose -f docker/compose.graphdb.yaml up
# Then create a repository named "rtc" at http://127.0.0.1:7200/. The proxy answers 502 until it exists.
name: rtc-proxy-graphdb
services:
  proxy:
    build: { context: .., dockerfile: docker/Dockerfile }
    environment:
      # GraphDB needs no option to be fast: the proxy watches its fingerprint.
      RTC_PROXY_STORE: http://graphdb:7200/repositories/rtc
      RTC_PROXY_WRITABLE: "true"
    ports: ["127.0.0.1:8000:8000"]
    depends_on: [graphdb]
  graphdb:
    # GraphDB 11 and later need a licence.
    image: ontotext/graphdb:10.8.9
    ports: ["127.0.0.1:7200:7200"]
    volumes: ["data:/opt/graphdb/home"]
volumes:
  data:
