import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.io.*;
import java.net.*;
import java.nio.charset.StandardCharsets;
import java.util.*;
import java.util.concurrent.*;
import java.util.function.Function;
import org.eclipse.rdf4j.model.impl.SimpleValueFactory;
import org.eclipse.rdf4j.query.*;
import org.eclipse.rdf4j.query.impl.SimpleDataset;
import org.eclipse.rdf4j.query.resultio.*;
import org.eclipse.rdf4j.repository.*;
import org.eclipse.rdf4j.repository.config.*;
import org.eclipse.rdf4j.repository.sail.SailQuery;
import org.eclipse.rdf4j.rio.*;

/**
 * RDF4J's parsers and writers, with their defaults, behind the addresses of its server. A repository is made by
 * a PUT of its configuration, so it can be a MemoryStore, a NativeStore, or GraphDB's engine where that is on
 * the class path.
 */
public class Endpoint {
    static final Map<String, Repository> REPOSITORIES = new ConcurrentHashMap<>();

    public static void main(String[] arguments) throws IOException {
        System.setProperty("sun.net.httpserver.nodelay", "true");
        Runtime.getRuntime().addShutdownHook(new Thread(() -> REPOSITORIES.values().forEach(Repository::shutDown)));
        var server = HttpServer.create(new InetSocketAddress(arguments[0], Integer.parseInt(arguments[1])), 256);
        server.createContext("/repositories/", Endpoint::handle);
        server.setExecutor(Executors.newCachedThreadPool());
        server.start();
    }

    static void handle(HttpExchange exchange) throws IOException {
        try {
            String name = exchange.getRequestURI().getPath().split("/")[2];
            if (exchange.getRequestMethod().equals("PUT")) {
                var model = Rio.parse(exchange.getRequestBody(), "", RDFFormat.TURTLE);
                REPOSITORIES.computeIfAbsent(name, key -> open(RepositoryConfigUtil.getRepositoryConfig(model, key)));
                exchange.sendResponseHeaders(204, -1);
            } else if (exchange.getRequestMethod().equals("DELETE")) {
                REPOSITORIES.remove(name).shutDown();
                exchange.sendResponseHeaders(204, -1);
            } else {
                answer(exchange, REPOSITORIES.get(name));
            }
        } catch (RuntimeException | StackOverflowError error) {
            if (exchange.getResponseCode() != -1) {
                // RDF4J Server's result views close the stream, so a reply that is under way ends cleanly.
                exchange.close();
                return;
            }
            byte[] message = error.toString().getBytes(StandardCharsets.UTF_8);
            int status = error instanceof MalformedQueryException ? 400 : 500;
            exchange.sendResponseHeaders(error instanceof QueryInterruptedException ? 503 : status, message.length);
            exchange.getResponseBody().write(message);
        }
        exchange.close();
    }

    /** Its data, if it keeps any, is in the working directory. */
    static Repository open(RepositoryConfig config) {
        var kind = config.getRepositoryImplConfig();
        var repository = RepositoryRegistry.getInstance().get(kind.getType()).get().getRepository(kind);
        repository.setDataDir(new File("repositories", config.getID()).getAbsoluteFile());
        repository.init();
        return repository;
    }

    static void answer(HttpExchange exchange, Repository repository) throws IOException {
        try (var connection = repository.getConnection()) {
            byte[] body = exchange.getRequestBody().readAllBytes();
            String type = header(exchange, "Content-Type").split(";")[0];
            var parameters = new HashMap<String, List<String>>();
            decode(exchange.getRequestURI().getRawQuery(), parameters);
            // As a servlet container does, unless the request names its charset.
            boolean utf8 = header(exchange, "Content-Type").toLowerCase().contains("charset=utf-8");
            String text = new String(body, utf8 ? StandardCharsets.UTF_8 : StandardCharsets.ISO_8859_1);
            if (type.equals("application/x-www-form-urlencoded")) decode(text, parameters);
            if (type.startsWith("application/sparql-")) parameters.put(type.substring(19), List.of(text));

            if (!exchange.getRequestURI().getPath().endsWith("/statements")) {
                query(exchange, connection, parameters);
            } else {
                connection.begin();
                if (parameters.containsKey("update")) {
                    var update = connection.prepareUpdate(parameters.get("update").get(0));
                    configure(update, parameters, "using-graph-uri", "using-named-graph-uri");
                    update.execute();
                } else {
                    connection.add(new ByteArrayInputStream(body), Rio.getParserFormatForMIMEType(type).get());
                }
                connection.commit();
                exchange.sendResponseHeaders(204, -1);
            }
        }
    }

    static void query(HttpExchange exchange, RepositoryConnection connection, Map<String, List<String>> parameters)
            throws IOException {
        Query query = connection.prepareQuery(parameters.get("query").get(0));
        configure(query, parameters, "default-graph-uri", "named-graph-uri");
        if (query instanceof TupleQuery select) {
            var format = accepted(exchange, QueryResultIO::getWriterFormatForMIMEType);
            try (var result = select.evaluate()) {
                result.hasNext();
                var out = begin(exchange, format.getDefaultMIMEType());
                QueryResults.report(result, QueryResultIO.createTupleWriter(format, out));
                out.flush();
            }
        } else if (query instanceof BooleanQuery ask) {
            var format = accepted(exchange, QueryResultIO::getBooleanWriterFormatForMIMEType);
            boolean result = ask.evaluate();
            var out = begin(exchange, format.getDefaultMIMEType());
            QueryResultIO.writeBoolean(result, format, out);
            out.flush();
        } else {
            var format = accepted(exchange, Rio::getWriterFormatForMIMEType);
            try (var result = ((GraphQuery) query).evaluate()) {
                result.hasNext();
                var out = begin(exchange, format.getDefaultMIMEType());
                QueryResults.report(result, Rio.createWriter(format, out));
                out.flush();
            }
        }
    }

    static void configure(Operation operation, Map<String, List<String>> parameters, String unnamed, String named) {
        if (parameters.containsKey("timeout")) {
            operation.setMaxExecutionTime(Integer.parseInt(parameters.get("timeout").get(0)));
        }
        operation.setIncludeInferred(!parameters.getOrDefault("infer", List.of()).contains("false"));
        if (parameters.containsKey(unnamed) || parameters.containsKey(named)) {
            var values = SimpleValueFactory.getInstance();
            var dataset = new SimpleDataset();
            parameters.getOrDefault(unnamed, List.of()).forEach(iri -> dataset.addDefaultGraph(values.createIRI(iri)));
            parameters.getOrDefault(named, List.of()).forEach(iri -> dataset.addNamedGraph(values.createIRI(iri)));
            operation.setDataset(dataset);
        }
        if (parameters.getOrDefault("sameAs", List.of()).contains("false") && operation instanceof SailQuery query) {
            // The engine knows this switch only as a pseudo-graph.
            var dataset = new SimpleDataset();
            if (query.getActiveDataset() != null) {
                query.getActiveDataset().getDefaultGraphs().forEach(dataset::addDefaultGraph);
                query.getActiveDataset().getNamedGraphs().forEach(dataset::addNamedGraph);
            }
            dataset.addDefaultGraph(SimpleValueFactory.getInstance().createIRI("http://www.ontotext.com/disable-sameAs"));
            query.setDataset(dataset);
        }
    }

    static <F> F accepted(HttpExchange exchange, Function<String, Optional<F>> lookUp) {
        return Arrays.stream(header(exchange, "Accept").split(","))
                .sorted(Comparator.comparingDouble(Endpoint::quality).reversed())
                .flatMap(range -> lookUp.apply(range.split(";")[0].trim()).stream())
                .findFirst()
                .orElseThrow(() -> new IllegalArgumentException("No acceptable format"));
    }

    static double quality(String range) {
        String[] parts = range.split(";\\s*q=");
        return parts.length == 2 ? Double.parseDouble(parts[1].split(";")[0]) : 1;
    }

    static OutputStream begin(HttpExchange exchange, String type) throws IOException {
        exchange.getResponseHeaders().set("Content-Type", type + ";charset=UTF-8");
        exchange.sendResponseHeaders(200, 0);
        return new BufferedOutputStream(exchange.getResponseBody(), 1 << 16);
    }

    static String header(HttpExchange exchange, String name) {
        return Objects.requireNonNullElse(exchange.getRequestHeaders().getFirst(name), "");
    }

    static void decode(String form, Map<String, List<String>> parameters) {
        for (String pair : form == null ? new String[0] : form.split("&")) {
            String[] parts = pair.split("=", 2);
            String value = parts.length == 2 ? URLDecoder.decode(parts[1], StandardCharsets.UTF_8) : "";
            parameters.computeIfAbsent(parts[0], name -> new ArrayList<>()).add(value);
        }
    }
}
