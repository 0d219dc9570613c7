"""Runs the rewriter against a real store without the proxy, which is quick and can vary the catalog."""

import asyncio
from contextlib import suppress
from dataclasses import replace

from rtc_proxy.results import terms
from rtc_proxy.results.reading import whole_results
from rtc_proxy.settings import Settings
from rtc_proxy.store.client import RESULTS, Store
from rtc_proxy.store.index import leased
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.version.source import VersionSource
from rtc_proxy.store.write_clock import WriteClock
from rtc_rewriter import templates
from rtc_rewriter.dialects import detection
from rtc_rewriter.facts import UNKNOWN, Facts, Kind
from rtc_rewriter.facts.answers import read_rows
from rtc_rewriter.options import Options
from rtc_rewriter.pipeline import rewrite_request
from rtc_rewriter.syntax.lexer import scan
from rtc_rewriter.syntax.parser import parse
from tests.support import rdf, web

_EVERYTHING = "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
CATALOGS = ("none", "default", "sole writer")


class Direct:
    def __init__(self, store, home=None):
        """`home` is the graph of `--compounds-in`, as `<iri>`."""
        self.home = home
        self.store = store
        self.infer = True
        replies = {name: self._send(probe) for name, probe in detection.PROBES.items()}
        true = [
            name for name, x in replies.items() if x.status == 200 and whole_results(x.body, x.type)["boolean"]
        ]
        self.dialect = detection.detect(true, store.dialect).with_home(home and home[1:-1])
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
        for row in rdf.solutions(self.select(_EVERYTHING)):
            dataset.setdefault(row.get("g"), set()).add((row["s"], row["p"], row["o"]))
        return dataset

    def everything(self):
        """In a form that doesn't depend on the labels of blank nodes."""
        return rdf.canonical(rdf.solutions(self.select(_EVERYTHING)))

    @property
    def may_have_index(self):
        return not self.store.union_default

    def on_index(self, job):
        async def run():
            store = Store(Settings(self.store.query_url), WriteClock(None))
            try:
                return await job(RunningStore(store, self.dialect), lambda _: None)
            finally:
                await store.close()

        self.answers.clear()
        return asyncio.run(run())

    def build_index(self):
        def build(target, progress):
            return leased.build_when_free(target._store, VersionSource(target._store, self.dialect), progress)

        return self.on_index(build)

    def answer(self, question):
        return question.read(read_rows(self.results(question.text)))

    def _rewritten(self, text, catalog, options, parameterized=None):
        def look_up(question):
            question = parameterized.real(question) if parameterized else question
            if question.kind is Kind.COSTLY and catalog != "sole writer":
                return UNKNOWN
            if (key := (question, self.infer)) not in self.answers:
                self.answers[key] = self.answer(question)
            return self.answers[key]

        facts = Facts(None if catalog == "none" else look_up, may_have_costly=catalog == "sole writer")
        request = parse(text, star=self.dialect.star, engine=self.dialect.engine)
        if parameterized:
            request = request._replace(tree=parameterized.counts.traced(request.tree))
        return rewrite_request(request, self.dialect, facts, options, mark_end=True), request, facts

    def _by_template(self, text, catalog, options):
        """Goes by way of a template, if the text has one."""
        rewritten, request, facts = self._rewritten(text, catalog, options)
        parameterized = templates.parameterize(text, scan(text), request.tree, None, self.dialect, facts.used)
        if parameterized is None:
            return rewritten
        marked = parameterized.with_markers()
        with suppress(templates.NotParameterizable):
            general, _, facts = self._rewritten(marked, catalog, options, parameterized)
            made = (general.text or marked, facts.used, general.change, general.end_marker)
            if filled := templates.Template(parameterized, *made).fill(text):
                return replace(general, text=filled.text, change=filled.change, end_marker=filled.end_marker)
        return rewritten

    def rewrite(self, text, catalog="default", by_template=False, **options):
        """None if the text needs no rewriting."""
        made = (text, catalog, Options(**options))
        rewritten = self._by_template(*made) if by_template else self._rewritten(*made)[0]
        return rewritten if rewritten.changed else None

    def update(self, text, catalog="sole writer", by_template=False, **options):
        """As a sole writer does it, by default. The facts are kept that say they outlast it."""
        made = (text, catalog, Options(**options))
        rewritten = self._by_template(*made) if by_template else self._rewritten(*made)[0]
        reply = web.post(self.store.update_url, form={"update": rewritten.text or text})
        assert reply.status < 300, f"{reply.text[:500]}\n{rewritten.text}"
        change = rewritten.change
        after = {key: key[0].after_write(old, change) for key, old in self.answers.items()} if change else {}
        self.answers = {key: answer for key, answer in after.items() if answer is not UNKNOWN}
        return rewritten.text or text

    def select(self, text, end_marker=None):
        results = self.results(text)
        rows = results.get("results", {}).get("bindings", [])
        if end_marker:
            assert list(rows.pop()) == [end_marker.column], text
        for row in rows:
            row.update({name: terms.decoded(term) for name, term in row.items()})
        return results
