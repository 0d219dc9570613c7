"""Translates a topic map into RDF, by the W3C guidelines."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from urllib.parse import quote

from rtc_formats.rdf import statements as s
from rtc_formats.rdf.terms import is_valid_iri
from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.model import (
    Association,
    Construct,
    Name,
    Occurrence,
    Role,
    Topic,
    TopicMap,
    Variant,
    label,
)
from rtc_formats.topicmaps.rdf_graph import NOT_TRANSLATED, Graph, Triple, Value, node, term_for
from rtc_formats.topicmaps.topic_ids import short_ids

_GUIDANCE = (psi.SUBJECT_ROLE, psi.OBJECT_ROLE, psi.INVERSE_OF)
_LANGUAGE = re.compile(re.escape(psi.LANGUAGES) + r"([a-z]{2,3}(?:-[a-z0-9]{2,8})*)")


def to_rdf(topic_map: TopicMap, external_guidance: Graph, report: Counter[str]) -> list[Triple]:
    """Returns the triples of `topic_map`. `external_guidance` overrides the guidance in the map itself."""
    return _Translation(topic_map, external_guidance, report).run()


class _Translation:
    def __init__(self, topic_map: TopicMap, external_guidance: Graph, report: Counter[str]) -> None:
        self.map = topic_map
        self.report = report
        self.triples: dict[Triple, None] = {}
        self.ids = short_ids(topic_map.topics)
        self.nodes = {topic: self._node(topic) for topic in topic_map.topics}
        own = [
            (node(subject), node(kind), node(each.value))
            for each in topic_map.occurrences
            for kind in each.type.subject_identifiers.intersection(_GUIDANCE)
            for subject in each.topic.subject_identifiers
        ]
        self.guidance = (external_guidance, Graph(own))
        self.blank_nodes = 0
        typed: list[Name | Occurrence | Association] = [
            *topic_map.names,
            *topic_map.occurrences,
            *topic_map.associations,
        ]
        uses = Counter((each.type, type(each)) for each in typed)
        self.kinds: dict[Topic, type] = {topic: kind for (topic, kind), _ in reversed(uses.most_common())}
        """This dictionary maps each type to the class of statement that it is most often the type of."""

    def run(self) -> list[Triple]:
        for name in self.map.names:
            self._name(name)
        for occurrence in self.map.occurrences:
            self._occurrence(occurrence)
        by_type: dict[Topic, list[Association]] = defaultdict(list)
        for association in self.map.associations:
            if self._property(association, "associations"):
                by_type[association.type].append(association)
        for kind, associations in by_type.items():
            self._associations(kind, associations)
        for topic in self.map.topics:
            self._identity(topic)
        self._report_untranslated()
        return sorted(self.triples, key=lambda triple: triple[0])

    def _add(self, subject: str, predicate: str, value: str) -> None:
        """Adds a triple. `predicate` is a bare IRI, and the other terms are N-Triples text."""
        self.triples[subject, node(predicate), value] = None

    def _iri(self, identifier: str) -> str:
        if is_valid_iri(identifier):
            return identifier
        escaped = quote(identifier, safe="%/:?#@!$&'()*+,;=")
        self.report[f"identifiers that are no IRIs, and were escaped: {identifier}"] = 1
        return escaped if is_valid_iri(escaped) else "urn:rtc-proxy:escaped:" + quote(identifier, safe="")

    def _node(self, topic: Topic) -> str:
        public = topic.subject_locators or topic.subject_identifiers
        return node(self._iri(min(public))) if public else f"_:{self.ids[topic]}"

    def _identity(self, topic: Topic) -> None:
        own = self.nodes[topic]
        for other in sorted(topic.subject_locators or topic.subject_identifiers)[1:]:
            self._add(own, psi.SAME_AS, node(self._iri(other)))
        if topic.subject_locators:
            self._add(own, psi.RDF_TYPE, node(psi.INFORMATION_RESOURCE))
            for identifier in sorted(topic.subject_identifiers):
                self._add(own, psi.SUBJECT_IDENTIFIER, node(self._iri(identifier)))

    def _property(self, construct: Name | Occurrence | Association | Role, plural: str) -> str | None:
        """Returns the property IRI for the construct's type.

        If there is none, counts the reason and returns None.
        """
        kind = construct.type
        if kind.subject_identifiers & psi.UNTYPED:
            reason = "that have no type"
        elif not kind.subject_identifiers:
            reason = f"of {label(kind)}, a type with no subject identifier"
        elif not isinstance(construct, Role) and self.kinds[kind] is not type(construct):
            reason = f"of {label(kind)}, which mostly types {self.kinds[kind].__name__.lower()}s"
        else:
            return (
                psi.NAME_TYPE
                if psi.TOPIC_NAME in kind.subject_identifiers
                else self._iri(min(kind.subject_identifiers))
            )
        self.report[f"{NOT_TRANSLATED}: {plural} {reason}"] += 1
        return None

    def _term_and_scope(self, value: Value, scope: frozenset[Topic]) -> tuple[str, frozenset[Topic]]:
        """Returns the RDF term for `value`, and the scope that is left to state.

        A scope that consists of one language becomes the language tag of a string.
        """
        if not is_valid_iri(value.datatype):
            value = value._replace(datatype=self._iri(value.datatype))
        if len(scope) == 1 and value.datatype == psi.STRING:
            for match in filter(None, map(_LANGUAGE.fullmatch, sorted(next(iter(scope)).subject_identifiers))):
                try:
                    return term_for(value._replace(language=match[1])), frozenset()
                except ValueError:
                    break
        return term_for(value), scope

    def _reified(self, triple: Triple, scope: Iterable[Topic], reifier: Topic | None = None) -> str:
        statement = self.nodes[reifier] if reifier else self._new_node()
        self._add(statement, psi.RDF_TYPE, node(psi.STATEMENT))
        for predicate, part in zip((s.SUBJECT, s.PREDICATE, s.OBJECT), triple, strict=True):
            self.triples[statement, predicate, part] = None
        self._add_scope(statement, psi.SCOPE, scope)
        return statement

    def _new_node(self) -> str:
        self.blank_nodes += 1
        # No topic's id starts with a digit, so this label can't clash with a topic's blank node.
        return f"_:{self.blank_nodes}"

    def _add_scope(self, subject: str, predicate: str, scope: Iterable[Topic]) -> None:
        for theme in sorted(self.nodes[topic] for topic in scope):
            self._add(subject, predicate, theme)

    def _add_statement(self, triple: Triple, scope: frozenset[Topic], reifier: Topic | None) -> None:
        """Asserts `triple` if it has no scope, and reifies it if it has a scope or a reifier."""
        if not scope:
            self.triples[triple] = None
        if scope or reifier:
            self._reified(triple, scope, reifier)

    def _name(self, name: Name) -> None:
        if (predicate := self._property(name, "names")) is None:
            return
        self._add(node(predicate), psi.RDF_TYPE, node(psi.NAME_PROPERTY))
        value, scope = self._term_and_scope(Value(name.value, psi.STRING), name.scope)
        triple = (self.nodes[name.topic], node(predicate), value)
        if not (name.variants and scope):
            self._add_statement(triple, scope, None if name.variants else name.reifier)
        for position, variant in enumerate(name.variants):
            statement = self._reified(triple, scope, None if position else name.reifier)
            self._add(
                statement,
                psi.VARIANT,
                self._term_and_scope(Value(variant.value, variant.datatype), frozenset())[0],
            )
            self._add_scope(statement, psi.VARIANT_SCOPE, variant.scope - name.scope)

    def _occurrence(self, occurrence: Occurrence) -> None:
        if (predicate := self._property(occurrence, "occurrences")) is None:
            return
        if predicate in (psi.SUBJECT_ROLE, psi.OBJECT_ROLE) and self._guidance_for(
            occurrence.topic, predicate, external_only=True
        ):
            self.report[
                f"{NOT_TRANSLATED}: guidance for {label(occurrence.topic)} that --guidance overrides"
            ] += 1
            return
        if predicate not in _GUIDANCE:
            self._add(node(predicate), psi.RDF_TYPE, node(psi.OCCURRENCE_PROPERTY))
        value, scope = self._term_and_scope(Value(occurrence.value, occurrence.datatype), occurrence.scope)
        self._add_statement((self.nodes[occurrence.topic], node(predicate), value), scope, occurrence.reifier)

    def _guidance_for(self, kind: Topic, predicate: str, external_only: bool = False) -> list[str]:
        for graph in self.guidance[:1] if external_only else self.guidance:
            if found := [
                x for iri in sorted(kind.subject_identifiers) for x in graph.objects(node(iri), predicate)
            ]:
                return found
        return []

    def _guided_role(self, kind: Topic, predicate: str) -> Topic | None:
        found = self._guidance_for(kind, predicate)
        return self.map.find("subject_identifiers", found[0][1:-1]) if found else None

    def _associations(self, kind: Topic, associations: list[Association]) -> None:
        guided = self._guided_role(kind, psi.SUBJECT_ROLE), self._guided_role(kind, psi.OBJECT_ROLE)
        built_in = kind.subject_identifiers.intersection(psi.BUILT_IN) if guided == (None, None) else set()
        for iri in sorted(built_in):
            predicate, *roles = psi.BUILT_IN[iri]
            first, second = (self.map.find("subject_identifiers", role) for role in roles)
            fitting = [
                x for x in associations if Counter(role.type for role in x.roles) == Counter([first, second])
            ]
            for association in fitting:
                self._binary(association, [predicate], first)
            done = set(fitting)
            associations = [x for x in associations if x not in done]
        signatures = {tuple(sorted(self.nodes[role.type] for role in each.roles)) for each in associations}
        predicate = self._iri(min(kind.subject_identifiers))
        if len(signatures) == 1 and len(next(iter(signatures))) == 2:
            self._all_binary(kind, predicate, associations, guided)
        else:
            if {len(signature) for signature in signatures} == {2}:
                self.report[
                    f"assumed: {label(kind)} is n-ary, for its binary associations differ in their roles"
                ] = len(associations)
            for association in associations:
                self._n_ary(association, predicate, guided[0])

    def _all_binary(
        self,
        kind: Topic,
        predicate: str,
        associations: list[Association],
        guided: tuple[Topic | None, Topic | None],
    ) -> None:
        types = [role.type for role in associations[0].roles]
        if any(each.subject_identifiers & psi.UNTYPED for each in types):
            self.report[f"{NOT_TRANSLATED}: associations of {label(kind)} with a role that has no type"] += len(
                associations
            )
            return
        if guided[0] in types:
            types.sort(key=lambda each: each is not guided[0])
        elif guided[1] in types:
            types.sort(key=lambda each: each is guided[1])
        else:
            # The role with more distinct players becomes the subject, as in "many works have one composer" and
            # "many people have one birthplace".
            players = Counter(
                x for x, _ in {(role.type, role.player) for each in associations for role in each.roles}
            )
            types.sort(key=lambda each: (-players[each], self.nodes[each]))
            self.report[f"assumed: the subject of {label(kind)} is its {label(types[0])}"] = len(associations)
        self._add(node(predicate), psi.SUBJECT_ROLE, self.nodes[types[0]])
        self._add(node(predicate), psi.OBJECT_ROLE, self.nodes[types[1]])
        inverses = sorted(
            {
                x[1:-1]
                for graph in self.guidance
                for iri in kind.subject_identifiers
                for x in graph.inverses(node(iri))
            }
        )
        for inverse in inverses:
            if node(inverse) not in self.guidance[1].inverses(node(predicate)):
                self._add(node(predicate), psi.INVERSE_OF, node(inverse))
        for association in associations:
            self._binary(association, [predicate, *inverses], types[0])

    def _binary(self, association: Association, predicates: list[str], subject_role: Topic | None) -> None:
        """Adds a binary association.

        The first predicate leads from the subject to the object, and the others are its inverses.
        """
        roles = sorted(
            association.roles, key=lambda role: (role.type is not subject_role, self.nodes[role.player])
        )
        subject, value = (self.nodes[role.player] for role in roles)
        self._add_statement((subject, node(predicates[0]), value), association.scope, association.reifier)
        for inverse in predicates[1:]:
            self._add_statement((value, node(inverse), subject), association.scope, None)

    def _n_ary(self, association: Association, kind: str, subject_role: Topic | None) -> None:
        properties = []
        for role in association.roles:
            if (predicate := self._property(role, "n-ary associations with roles")) is None:
                return
            properties.append(predicate)
        relation = self.nodes[association.reifier] if association.reifier else self._new_node()
        self._add(node(kind), psi.RDF_TYPE, node(psi.N_ARY_PROPERTY))
        if subject_role:
            self._add(node(kind), psi.SUBJECT_ROLE, self.nodes[subject_role])
        triples = [(relation, s.TYPE, node(kind))]
        for role, predicate in zip(association.roles, properties, strict=True):
            self._add(node(predicate), psi.RDF_TYPE, node(psi.ROLE_PROPERTY))
            is_subject = role.type is subject_role or len(properties) == 1
            player = self.nodes[role.player]
            triples.append(
                (player, node(predicate), relation) if is_subject else (relation, node(predicate), player)
            )
        self.triples |= dict.fromkeys(triples)
        self._add_scope(relation, psi.SCOPE, association.scope)
        # Each triple of a scoped association is also reified, which the guidelines don't ask for. The scope
        # then contains the association when it is queried as a graph.
        if association.scope:
            for triple in triples:
                self._reified(triple, association.scope)

    def _report_untranslated(self) -> None:
        unreifiable: dict[type[Construct], str] = {TopicMap: "the map", Role: "roles", Variant: "variants"}
        for construct in self.map.constructs():
            if construct.reifier and type(construct) in unreifiable:
                self.report[
                    f"{NOT_TRANSLATED}: the reification of {unreifiable[type(construct)]}, "
                    f"by {label(construct.reifier)}"
                ] += 1
        mentions = Counter(term for triple in self.triples for term in triple)
        structure = {
            node(psi.RDF_TYPE),
            s.SUBJECT,
            s.PREDICATE,
            s.OBJECT,
            node(psi.SCOPE),
            node(psi.VARIANT),
            node(psi.VARIANT_SCOPE),
        }
        described = {value for _, _, value in self.triples} | {
            subject for subject, predicate, value in self.triples
            if predicate not in structure or (predicate == s.TYPE and value != node(psi.STATEMENT))
        }  # fmt: skip
        for topic, own in self.nodes.items():
            built_in = any(iri.startswith((psi.TM, psi.LANGUAGES)) for iri in topic.subject_identifiers)
            if not built_in and (not mentions[own] or (own.startswith("_:") and own not in described)):
                self.report[f"{NOT_TRANSLATED}: the topic {label(topic)}, of which nothing else is said"] += 1
