import java.nio.file.Files;
import java.util.*;
import org.apache.jena.atlas.web.HttpException;
import org.apache.jena.query.*;
import org.apache.jena.rdf.model.*;
import org.apache.jena.rdfconnection.*;
import org.apache.jena.riot.*;
import org.apache.jena.sparql.engine.http.QueryExceptionHTTP;

/**
 * Reads and writes named graphs through Jena's RDFConnectionRemote, with its default settings. The arguments are the
 * addresses for queries, updates and the Graph Store Protocol. It prints a label and a result on each line.
 */
public class JenaClient {
    static final String EX = "http://example.org/", PREFIX = "PREFIX : <" + EX + "> ";
    static RDFConnection connection;

    public static void main(String[] urls) throws Exception {
        if (urls.length == 1) {
            useThrift(urls[0]);
            return;
        }
        connection = RDFConnectionRemote.newBuilder().destination(urls[2])
                .queryEndpoint(urls[0]).updateEndpoint(urls[1]).gspEndpoint(urls[2]).build();
        show("start");
        connection.update(PREFIX + "INSERT DATA { GRAPH :g1 { :eve :name 'Ève 🦆'@fr ; :knows [ :name 'Z' ] } }");
        connection.update(PREFIX + "WITH :g2 DELETE { ?s :age ?n } INSERT { ?s :age ?m } "
                + "WHERE { ?s :age ?n BIND(?n + 1 AS ?m) }");
        show("update");
        System.out.println("ask\t" + connection.queryAsk(PREFIX + "ASK { GRAPH :g2 { :ben :age 41 } }"));
        print("construct", lines(connection.queryConstruct(PREFIX + "CONSTRUCT FROM :g1 WHERE { ?s :name ?n }")));
        // Jena sends a query of this length by POST.
        select("long query", "SELECT ?n { GRAPH :g1 { ?s :name ?n } FILTER(STR(?n) != '" + "x".repeat(3000) + "') }");
        print("fetch", lines(connection.fetch(EX + "g1")));
        connection.put(EX + "g2", parse(":cy :age 7 .", Lang.TURTLE).getDefaultModel());
        connection.load(EX + "g2", parse(":cy :note 'a\\r\\nb' .", Lang.TURTLE).getDefaultModel());
        show("put and load");
        connection.loadDataset(parse(":g1 { :dee :name 'Dee' } :g3 { :x :y :z }", Lang.TRIG));
        var file = Files.writeString(Files.createTempFile("client", ".trig"), PREFIX + ":g3 { :x :y :w }");
        connection.loadDataset(file.toString());
        Files.delete(file);
        Dataset whole = connection.fetchDataset();
        var quads = new ArrayList<String>();
        whole.listNames().forEachRemaining(
                name -> lines(whole.getNamedModel(name)).forEach(line -> quads.add(text(name) + " " + line)));
        print("fetchDataset", quads);
        connection.update(PREFIX + "DROP SILENT GRAPH :g1 ; INSERT DATA { GRAPH :g1 { :new :name 'New' } }");
        connection.delete(EX + "g3");
        show("end");
        try {
            connection.fetch(EX + "g3");
        } catch (HttpException error) {
            System.out.println("missing graph\t" + error.getStatusCode());
        }
    }

    static void useThrift(String url) {
        connection = RDFConnectionFuseki.create().destination(url).queryEndpoint(url).build();
        try {
            show("thrift");
        } catch (QueryExceptionHTTP error) {
            System.out.println("refusal\t" + error.getResponse().strip());
        }
    }

    static Dataset parse(String text, Lang lang) {
        return RDFParser.fromString(PREFIX + text, lang).toDataset();
    }

    static void show(String label) {
        select(label, "SELECT ?g ?s ?p ?o { GRAPH ?g { ?s ?p ?o } }");
    }

    static void select(String label, String query) {
        var rows = new ArrayList<String>();
        connection.queryResultSet(PREFIX + query, results -> results.forEachRemaining(
                row -> rows.add(String.join(" ", results.getResultVars().stream().map(x -> text(row.get(x))).toList()))));
        print(label, rows);
    }

    static List<String> lines(Model model) {
        return model.listStatements()
                .mapWith(x -> text(x.getSubject()) + " " + text(x.getPredicate()) + " " + text(x.getObject())).toList();
    }

    static String text(Object term) {
        if (term instanceof Literal literal) {
            return (literal.getLexicalForm() + "@" + literal.getLanguage()).replace("\r", "\\r").replace("\n", "\\n");
        }
        return term instanceof Resource resource && resource.isAnon() ? "_:" : term.toString().replace(EX, ":");
    }

    static void print(String label, List<String> rows) {
        System.out.println(label + "\t" + String.join(" | ", rows.stream().sorted().toList()));
    }
}
