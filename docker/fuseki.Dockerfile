# Apache publishes no image of Fuseki, so this makes one from its jar.
FROM maven:3.9-eclipse-temurin-17 AS fetch
RUN mvn -q -B dependency:copy -Dartifact=org.apache.jena:jena-fuseki-server:5.6.0 -DoutputDirectory=/jars

FROM eclipse-temurin:17-jre
COPY --from=fetch /jars /jars
RUN useradd --system --uid 10001 fuseki && install -d -o fuseki /data
USER 10001
CMD ["java", "-cp", "/jars/*", "org.apache.jena.fuseki.main.cmds.FusekiMainCmd", "--tdb2", "--loc=/data", "--update", "--metrics", "/ds"]
