import java.util.concurrent.Callable;
import org.eclipse.rdf4j.common.iteration.Iterations;
import org.eclipse.rdf4j.repository.sparql.SPARQLRepository;

/**
 * Reads everything through RDF4J 4, which can't parse RDF 1.2. The arguments are addresses for queries. For each, it
 * prints one line with the sizes of the default graph, of a compound's description and of the list of graphs.
 */
public class Rdf11Client {
    public static void main(String[] urls) throws Exception {
        for (var url : urls) {
            var repository = new SPARQLRepository(url);
            try (var connection = repository.getConnection()) {
                var describe = connection.prepareGraphQuery("DESCRIBE <http://example.org/c>");
                System.out.println(String.join(" ",
                        outcome(() -> Iterations.asList(connection.getStatements(null, null, null)).size()),
                        outcome(() -> Iterations.asList(describe.evaluate()).size()),
                        outcome(() -> Iterations.asList(connection.getContextIDs()).size())));
            }
            repository.shutDown();
        }
    }

    static String outcome(Callable<Integer> size) throws Exception {
        try {
            return size.call().toString();
        } catch (RuntimeException error) {
            return "fails";
        }
    }
}
