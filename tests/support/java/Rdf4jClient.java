import static org.eclipse.rdf4j.model.util.Values.iri;
import static org.eclipse.rdf4j.model.util.Values.literal;

import java.io.StringReader;
import java.util.stream.Stream;
import org.eclipse.rdf4j.model.*;
import org.eclipse.rdf4j.repository.RepositoryConnection;
import org.eclipse.rdf4j.repository.sparql.SPARQLRepository;
import org.eclipse.rdf4j.rio.RDFFormat;

/**
 * Reads and writes named graphs through RDF4J's SPARQLRepository, with its default settings. The arguments are the
 * addresses for queries and updates. It prints a label and a result on each line.
 */
public class Rdf4jClient {
    static final String EX = "http://example.org/", PREFIX = "PREFIX : <" + EX + "> ";
    static final IRI G1 = iri(EX, "g1"), G2 = iri(EX, "g2"), G3 = iri(EX, "g3"), NAME = iri(EX, "name");

    public static void main(String[] urls) throws Exception {
        var repository = new SPARQLRepository(urls[0], urls[1]);
        try (var connection = repository.getConnection()) {
            show("start", connection);
            connection.add(iri(EX, "eve"), NAME, literal("Ève 🦆", "fr"), G1);
            connection.add(new StringReader(PREFIX + ":x :y [ :y 'z' ] ."), EX, RDFFormat.TURTLE, G3);
            connection.prepareUpdate(PREFIX + "WITH :g2 DELETE { ?s :age ?n } INSERT { ?s :age ?m } "
                    + "WHERE { ?s :age ?n BIND(?n + 1 AS ?m) }").execute();
            show("update", connection);
            print("getStatements", connection.getStatements(null, NAME, null, G1).stream().map(Rdf4jClient::text));
            print("getContextIDs", connection.getContextIDs().stream().map(Rdf4jClient::text));
            System.out.println("hasStatement\t" + connection.hasStatement(iri(EX, "eve"), NAME, null, true, G1));
            var select = connection.prepareTupleQuery(PREFIX + "SELECT ?n { GRAPH ?g { ?s :name ?n } }");
            select.setBinding("s", iri(EX, "ada"));
            print("binding", select.evaluate().stream().map(row -> text(row.getValue("n"))));
            var construct = connection.prepareGraphQuery(PREFIX + "CONSTRUCT { ?s :old ?n } FROM :g2 { ?s :age ?n }");
            print("construct", construct.evaluate().stream().map(Rdf4jClient::text));
            connection.begin();
            connection.remove(iri(EX, "ada"), null, null, G1);
            connection.add(iri(EX, "new"), NAME, literal("New"), G1);
            connection.commit();
            connection.clear(G3);
            show("end", connection);
        }
        repository.shutDown();
    }

    static void show(String label, RepositoryConnection connection) {
        var rows = connection.prepareTupleQuery("SELECT * { GRAPH ?g { ?s ?p ?o } }").evaluate();
        print(label, rows.stream().map(
                row -> String.join(" ", Stream.of("g", "s", "p", "o").map(x -> text(row.getValue(x))).toList())));
    }

    static String text(Statement statement) {
        return text(statement.getSubject()) + " " + text(statement.getPredicate()) + " " + text(statement.getObject());
    }

    static String text(Value term) {
        if (term instanceof Literal literal) return literal.getLabel() + "@" + literal.getLanguage().orElse("");
        return term.isBNode() ? "_:" : term.stringValue().replace(EX, ":");
    }

    static void print(String label, Stream<String> rows) {
        System.out.println(label + "\t" + String.join(" | ", rows.sorted().toList()));
    }
}
