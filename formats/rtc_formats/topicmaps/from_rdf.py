"""Translates RDF into a topic map, by the W3C guidelines."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from rtc_formats.rdf import statements as s
from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import Association, Name, Occurrence, Role, Topic, TopicMap, Variant
from rtc_formats.topicmaps.rdf_graph import NOT_TRANSLATED, Graph, Triple, is_iri, is_literal, node, value_of

_PARTS = (s.SUBJECT, s.PREDICATE, s.OBJECT)
_PROPERTY_KINDS = tuple(
    map(node, (psi.NAME_PROPERTY, psi.OCCURRENCE_PROPERTY, psi.N_ARY_PROPERTY, psi.ROLE_PROPERTY))
)
_ROLES = (node(psi.SUBJECT_ROLE), node(psi.OBJECT_ROLE))
_ABOUT_STATEMENTS = (*_PARTS, node(psi.SCOPE), node(psi.VARIANT), node(psi.VARIANT_SCOPE))
_BUILT_IN = {
    node(predicate): (node(kind), node(one), node(other))
    for kind, (predicate, one, other) in psi.BUILT_IN.items()
}


@dataclass(frozen=True)
class _Reification:
    """Holds what a reified statement adds to its triple: a scope, a reifier, and the statement's node."""

    scope: frozenset[Topic] = frozenset()
    reifier: Topic | None = None
    statement: str | None = None


def from_rdf(statements: Iterable[s.Statement], external_guidance: Graph, report: Counter[str]) -> TopicMap:
    triples: list[Triple] = []
    for subject, predicate, value, graph in statements:
        assert isinstance(subject, str)
        if graph:
            report[f"{NOT_TRANSLATED}: triples of the named graph {graph}"] += 1
        elif isinstance(value, str):
            triples.append((subject, predicate, value))
        elif predicate == s.REIFIES and isinstance(value[0], str) and isinstance(value[2], str):
            triples += zip([subject] * 3, _PARTS, (value[0], value[1], value[2]), strict=True)
        else:
            report[f"{NOT_TRANSLATED}: triples of {predicate} whose value is a triple term"] += 1
    return _Translation(Graph(triples), external_guidance, report).run()


class _Translation:
    def __init__(self, graph: Graph, external_guidance: Graph, report: Counter[str]) -> None:
        self.graph = graph
        self.external_guidance = external_guidance
        self.report = report
        self.map = TopicMap()
        self.guidance = guidance = Graph([*graph.triples, *external_guidance.triples])
        labels = guidance.descendants(psi.LABEL, psi.SUB_PROPERTY_OF) | {
            node(psi.NAME_TYPE),
            node(psi.TOPIC_NAME),
        }
        self.names = guidance.instances(psi.NAME_PROPERTY) | labels
        self.occurrences = guidance.instances(psi.OCCURRENCE_PROPERTY) | {node(psi.INVERSE_OF)}
        self.identifier_properties = guidance.descendants(psi.SUBJECT_IDENTIFIER, psi.SUB_PROPERTY_OF)
        self.information_resources = guidance.instances(psi.INFORMATION_RESOURCE) - {
            p for _, p, _ in graph.triples
        }
        self.information_resources |= {
            other for each in self.information_resources for other in graph.objects(each, psi.SAME_AS)
        }
        self.reified = {
            subject: (parts[0][0], parts[1][0], parts[2][0])
            for subject in dict.fromkeys(x for x, predicate, _ in graph.triples if predicate == s.SUBJECT)
            if list(map(len, parts := [graph.objects(subject, part[1:-1]) for part in _PARTS])) == [1, 1, 1]
            and not is_literal(parts[0][0]) and is_iri(parts[1][0])
        }  # fmt: skip
        subjects = {subject for subject, _, _ in (*graph.triples, *self.reified.values())}
        self.association_properties = {
            predicate
            for _, predicate, value in (*graph.triples, *self.reified.values())
            if value in subjects or value.startswith("_:")
        }
        self.role_guidance: dict[str, tuple[str, str]] = {}

    def run(self) -> TopicMap:
        consumed = self._n_ary_associations()
        ordinary = [
            triple
            for triple in self.graph.triples
            if triple not in consumed and not self._describes_statement(triple)
        ]
        mentioned = {
            term for triple in (*ordinary, *consumed, *self.reified.values()) for term in (triple[0], triple[2])
        }
        mentioned |= {value for _, predicate, value in self.graph.triples if predicate in _ABOUT_STATEMENTS}
        for triple in ordinary:
            if not (self._apply_identity(triple) or self._consume_guidance(triple)):
                self._statement(triple, _Reification())
        for statement, triple in self.reified.items():
            if triple not in consumed:
                reifier = self._topic(statement) if is_iri(statement) or statement in mentioned else None
                self._statement(triple, _Reification(self._topics(statement, psi.SCOPE), reifier, statement))
        self._write_guidance()
        self.map.finish()
        return self.map

    def _topic(self, term: str) -> Topic:
        if not is_iri(term):
            return self.map.topic("item_identifiers", f"file:blank#{term[2:]}")
        if term == node(psi.NAME_TYPE):
            return self.map.subject(psi.TOPIC_NAME)
        return self.map.topic(
            "subject_locators" if term in self.information_resources else "subject_identifiers", term[1:-1]
        )

    def _topics(self, subject: str, predicate: str) -> frozenset[Topic]:
        values = self.graph.objects(subject, predicate)
        self.report[f"{NOT_TRANSLATED}: literals as the value of <{predicate}>"] += sum(map(is_literal, values))
        return frozenset(self._topic(value) for value in values if not is_literal(value))

    def _describes_statement(self, triple: Triple) -> bool:
        subject, predicate, value = triple
        return subject in self.reified and (
            predicate in _ABOUT_STATEMENTS or (predicate, value) == (s.TYPE, node(psi.STATEMENT))
        )

    def _apply_identity(self, triple: Triple) -> bool:
        """Merges or identifies topics if `triple` states an identity, and tells whether it did."""
        subject, predicate, value = triple
        if predicate == node(psi.SAME_AS) and not is_literal(value):
            self.map.merge(self._topic(subject), self._topic(value))
        elif predicate in self.identifier_properties and is_iri(value):
            self.map.identify(self._topic(subject), "subject_identifiers", value[1:-1])
        else:
            return False
        return True

    def _consume_guidance(self, triple: Triple) -> bool:
        """Tells whether `triple` is guidance, and if so creates only the topic of its subject.

        Guidance needs no statement in the map, whose structure shows what kind each type is. The guidance on
        roles is added at the end, by `_write_guidance`.
        """
        subject, predicate, value = triple
        if predicate in _ROLES or (predicate == s.TYPE and value in _PROPERTY_KINDS):
            self._topic(subject)
            return True
        return False

    def _roles(self, predicate: str) -> tuple[str | None, str | None]:
        """Returns the subject role and the object role of `predicate`.

        External guidance overrides the graph's own.
        """
        one, other = (
            self.external_guidance.objects(predicate, x[1:-1]) or self.graph.objects(predicate, x[1:-1])
            for x in _ROLES
        )
        return next((x for x in one if not is_literal(x)), None), next(
            (x for x in other if not is_literal(x)), None
        )

    def _statement(self, triple: Triple, reification: _Reification) -> None:
        subject, predicate, value = triple
        named = predicate in self.names and not value.startswith("_:")
        if reification.statement and not named and self.graph.objects(reification.statement, psi.VARIANT):
            self.report[f"{NOT_TRANSLATED}: variants of {predicate}, which gives no names"] += 1
        if named:
            self._name(triple, reification)
        elif is_literal(value) or (is_iri(value) and not self._gives_associations(predicate)):
            if predicate not in self.occurrences:
                self.report[f"assumed: {predicate} gives occurrences"] += 1
            text, datatype, language = value_of(value)
            scope = self._with_language(reification.scope, language)
            self.map.occurrences.append(
                Occurrence(
                    self._topic(subject),
                    self._topic(predicate),
                    text,
                    datatype,
                    scope,
                    reifier=reification.reifier,
                )
            )
        else:
            self._binary(triple, reification)

    def _gives_associations(self, predicate: str) -> bool:
        if predicate in _BUILT_IN or any(
            any(self._roles(x)) for x in (predicate, *self.guidance.inverses(predicate))
        ):
            return predicate not in self.occurrences or any(self._roles(predicate))
        return predicate not in self.occurrences and predicate in self.association_properties

    def _with_language(self, scope: frozenset[Topic], language: str | None) -> frozenset[Topic]:
        return scope | {self.map.subject(psi.LANGUAGES + language.lower())} if language else scope

    def _name(self, triple: Triple, reification: _Reification) -> None:
        subject, predicate, value = triple
        text, datatype, language = value_of(value)
        if datatype != psi.STRING:
            self.report[f"{NOT_TRANSLATED}: names by {predicate} that are not strings, which is an error"] += 1
            return
        scope = self._with_language(reification.scope, language)
        name = Name(self._topic(subject), self._topic(predicate), text, scope, reifier=reification.reifier)
        forms = self.graph.objects(reification.statement, psi.VARIANT) if reification.statement else []
        for form in forms:
            assert reification.statement is not None
            if not form.startswith("_:"):
                variant = value_of(form)
                themes = self._with_language(
                    self._topics(reification.statement, psi.VARIANT_SCOPE), variant.language
                )
                if themes - scope:
                    name.variants.append(Variant(variant.text, variant.datatype, themes))
                    continue
            self.report[
                f"{NOT_TRANSLATED}: variants of {predicate} that lack a value or a scope of their own"
            ] += 1
        self.map.names.append(name)

    def _binary(self, triple: Triple, reification: _Reification) -> None:
        subject, predicate, value = triple
        if not any(self._roles(predicate)):
            # Inverse properties share one association type. The property that has roles is preferred, then a
            # built-in property, and then the first in alphabetical order.
            options = sorted(
                [predicate, *self.guidance.inverses(predicate)],
                key=lambda x: (not any(self._roles(x)), x not in _BUILT_IN, x),
            )
            if options[0] != predicate:
                subject, predicate, value = value, options[0], subject
        kind, (one, other) = predicate, self._roles(predicate)
        if predicate in _BUILT_IN and not (one or other):
            kind, one, other = _BUILT_IN[predicate]
        else:
            if not (one and other):
                self.report[
                    f"assumed: {predicate} gives associations, with rdf:subject or rdf:object as a role"
                ] += 1
            one, other = self.role_guidance[predicate] = one or s.SUBJECT, other or s.OBJECT
        roles = [Role(self._topic(one), self._topic(subject)), Role(self._topic(other), self._topic(value))]
        self.map.associations.append(
            Association(self._topic(kind), roles, reification.scope, reifier=reification.reifier)
        )

    def _n_ary_associations(self) -> set[Triple]:
        """Adds the n-ary associations to the map, and returns the triples that they stand for."""
        graph, kinds = self.graph, self.guidance.instances(psi.N_ARY_PROPERTY)
        role_types = self.guidance.instances(psi.ROLE_PROPERTY)
        relations = {
            relation: kind for kind in sorted(kinds) for relation in graph.subjects(psi.RDF_TYPE, kind)
        }
        around: dict[str, list[Triple]] = defaultdict(list)
        members: dict[str, list[Triple]] = defaultdict(list)
        for triple in graph.triples:
            subject, predicate, value = triple
            for end in {subject, value} & relations.keys():
                around[end].append(triple)
            if predicate in role_types and not is_literal(value):
                points_to_relation = value in relations and (
                    subject not in relations or self._roles(relations[value])[0] == predicate
                )
                members[value if points_to_relation else subject].append(triple)
        consumed: set[Triple] = set()
        for relation, kind in relations.items():
            if not members[relation]:
                continue
            own = {
                *members[relation],
                (relation, s.TYPE, kind),
                *[x for x in around[relation] if x[:2] == (relation, node(psi.SCOPE))],
            }
            consumed |= own
            roles = []
            for subject, predicate, value in members[relation]:
                roles.append(Role(self._topic(predicate), self._topic(subject if value == relation else value)))
                if value == relation and len(members[relation]) > 1:
                    self.role_guidance[kind] = predicate, ""
            others = [x for x in around[relation] if x not in own and self.reified.get(x[0]) not in own]
            reifier = self._topic(relation) if is_iri(relation) or others else None
            self.map.associations.append(
                Association(self._topic(kind), roles, self._topics(relation, psi.SCOPE), reifier=reifier)
            )
        return consumed

    def _write_guidance(self) -> None:
        """Records the subject role and the object role of each association type, as occurrences of that type.

        A translation back to RDF then gives each triple the same direction.
        """
        for subject, predicate, _ in self.graph.triples:
            if predicate in _ROLES and subject not in self.role_guidance:
                one, other = self._roles(subject)
                self.role_guidance[subject] = one or "", other or ""
        for kind, roles in self.role_guidance.items():
            for predicate, role in zip(_ROLES, roles, strict=True):
                if role and is_iri(role):
                    self.map.occurrences.append(
                        Occurrence(self._topic(kind), self._topic(predicate), role[1:-1], psi.ANY_URI)
                    )
