"""The rewriter before a real store, without the proxy: quick, and able to vary what the catalog knows."""

from rtc_proxy.results import terms
from rtc_proxy.results.reading import whole_results
from rtc_proxy.store.client import RESULTS
from rtc_rewriter.dialects import detection
from rtc_rewriter.facts import UNKNOWN, Facts, Kind
from rtc_rewriter.facts.answers import read_rows
from rtc_rewriter.options import Options
from rtc_rewriter.pipeline import rewrite_request
from rtc_rewriter.syntax.parser import parse
from tests.support import rdf, web

CATALOGS = ("none", "default", "sole writer")


class Direct:
    def __init__(self, store):
        self.store = store
        self.infer = True
        replies = {name: self._send(probe) for name, probe in detection.PROBES.items()}
        true = [
            name for name, x in replies.items() if x.status == 200 and whole_results(x.body, x.type)["boolean"]
        ]
        self.dialect = detection.detect(true, store.dialect)
        self.answers = {}

    def _send(self, text):
        headers = {"Accept": RESULTS, "Content-Type": "application/sparql-query; charset=utf-8"}
        return web.post(
            self.store.query_url,
            params={} if self.infer else {"infer": "false"},
            body=text,
            headers=headers,
            timeout=60,
        )

    def results(self, text):
        reply = self._send(text)
        assert reply.status == 200, f"{reply.text[:500]}\n{text}"
        try:
            return whole_results(reply.body, reply.type)
        except (ValueError, SyntaxError):
            raise AssertionError(f"{reply.text[-400:]}\n{text}") from None

    def load(self, trig):
        self.store.replace(trig)
        self.answers.clear()

    def stored(self):
        """The dataset as the store shows it, with what its own reasoning adds."""
        dataset = {None: set()}
        for row in rdf.solutions(self.select("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")):
            dataset.setdefault(row.get("g"), set()).add((row["s"], row["p"], row["o"]))
        return dataset

    def rewrite(self, text, catalog="default", **options):
        """None if the text needs no rewriting."""

        def look_up(question):
            if question.kind is Kind.COSTLY and catalog != "sole writer":
                return UNKNOWN
            if (key := (question, self.infer)) not in self.answers:
                self.answers[key] = question.read(read_rows(self.results(question.text)))
            return self.answers[key]

        facts = Facts(None if catalog == "none" else look_up)
        request = parse(text, star=self.dialect.star)
        rewritten = rewrite_request(request, self.dialect, facts, Options(**options), sealing=True)
        return rewritten if rewritten.changed else None

    def select(self, text, seal=None):
        results = self.results(text)
        rows = results.get("results", {}).get("bindings", [])
        if seal:
            assert list(rows.pop()) == [seal.column], text
        for row in rows:
            row.update({name: terms.decoded(term) for name, term in row.items()})
        return results
