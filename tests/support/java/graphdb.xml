<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>rtc-proxy.tests</groupId>
  <artifactId>graphdb-endpoint</artifactId>
  <version>1</version>
  <dependencies>
    <dependency><groupId>com.ontotext.graphdb</groupId><artifactId>graphdb-runtime</artifactId><version>${graphdb}</version></dependency>
  </dependencies>
</project>
