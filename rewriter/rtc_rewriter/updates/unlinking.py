"""Deletes triples from one named compound without saving its links in a temporary table.

This is the usual deletion, and it takes a third of the text of the general one in `membership.py`. The links
stay until the last operation, so that the earlier ones can still read which compounds had each triple.
"""

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import NAMING, Form
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, in_turn
from rtc_rewriter.updates.builder import is_scratch_predicate, quads
from rtc_rewriter.updates.membership import Membership


def is_possible(ctx: Context) -> bool:
    """Tells whether the store has LATERAL, and every name of a triple in it is a reifier."""
    return ctx.dialect.lateral and ctx.dialect.triple_terms and Form.CLASSIC not in ctx.home_forms


class Unlinking:
    """Deletes the triples of `rows` from `compound` and, unless `direct`, from the compounds below it.

    The triples must not be structural, and the store must find each by its own spelling.
    """

    def __init__(self, membership: Membership, rows: Block, compound: t.Iri, direct: bool) -> None:
        self._membership, self._builder, self._storage = membership, membership.builder, membership.storage
        self._rows, self._compound, self._direct = rows, compound, direct or membership.only_leaves
        self._with_term = membership.with_term(rows)

    def apply(self, retracting: bool, may_end: bool) -> None:
        """Adds the operations. `may_end` says that the compound may be one only for as long as it has links."""
        membership = self._membership
        self._builder.ctx.will_write_compounds(deleting=True)
        self._relink_other_triples()
        if retracting:
            self._retract()
        self._unlink()
        name = membership.holder
        ending: Block = [b.values(name, [self._compound])] if may_end else b.nothing()
        membership.maintenance.unlinked(self._rows, membership.holders_of_marked, ending, name)

    def _is_affected(self, holder: t.Var) -> t.Expression:
        """Builds a test that `holder` is one of the compounds that lose the triples."""
        is_named = b.call("SAMETERM", holder, self._compound)
        if self._direct or Form.HIERARCHY not in self._storage.forms:
            return is_named
        return b.call("IF", is_named, b.TRUE, t.Exists(b.group(self._storage.below(holder, self._compound))))

    def _relink_other_triples(self) -> None:
        """Gives their own links to the other triples of each reifier that is about to be unlinked."""
        membership, storage = self._membership, self._storage
        element, holder, other = membership.element, membership.holder, storage.fresh("t")
        is_other = b.all_of([b.call("ISTRIPLE", other), b.negate(b.call("SAMETERM", other, membership.term))])
        shared = in_turn(
            self._with_term,
            storage.reifier(element, membership.term),
            storage.reifier(element, other),
            storage.links(element, holder),
        )
        rows = b.distinct([other, holder], [*shared, t.Filter(is_other), t.Filter(self._is_affected(holder))])
        self._builder.modify(rows, insert=quads(self._builder.home, *membership.link(other, holder)))

    def _retract(self) -> None:
        """Retracts each triple that the affected compounds have, and no others."""
        membership, fresh = self._membership, self._storage.fresh

        def held(is_affected: bool) -> Block:
            test = self._is_affected(holder := fresh("d"))
            edges = not (is_affected and membership.only_leaves)
            links = membership.held_by(holder, fresh("e"), membership.triple, edges)
            return [*links, t.Filter(test if is_affected else b.negate(test))]

        tests = [b.exists(held(True)), b.exists(held(False), negated=True)]
        self._builder.retract([*self._with_term, *tests], membership.stated)

    def _unlink(self) -> None:
        """Deletes the links, and each blank reifier that nothing else mentions."""
        membership, storage = self._membership, self._storage
        element, holder, unused = membership.element, membership.holder, storage.fresh("e")
        own = t.Triple(unused, storage.fresh("p"), storage.fresh("o"))
        is_unused = b.all_of([b.call("ISBLANK", element), t.Exists(b.group(self._other_uses()), negated=True)])
        held = membership.held_by(holder, element, membership.triple, edges=not membership.only_leaves)
        where = [
            *in_turn(self._with_term, held),
            t.Filter(self._is_affected(holder)),
            t.Bind(b.call("COALESCE", b.call("IF", is_unused, element, v.NOTHING), v.NOTHING), unused),
            t.Lateral(t.Group((t.Optional(b.group(storage.triples([own]))),))),
        ]
        links = [*membership.links_of(element), *membership.links_of_term()]
        self._builder.modify(where, delete=quads(self._builder.home, *links, own))

    def _other_uses(self) -> Block:
        """Matches the triples with the reifier that neither say what it stands for nor are being deleted."""
        storage, element = self._storage, self._membership.element
        predicate, node = storage.fresh("p"), storage.fresh("x")

        def is_deleted(*links: t.Iri) -> t.Expression:
            return b.all_of([t.In(predicate, links), self._is_affected(node)])

        typing = b.all_of([b.call("SAMETERM", predicate, v.TYPE), b.call("SAMETERM", node, v.STATEMENT)])
        as_subject = [t.In(predicate, NAMING), typing, is_deleted(v.ELEMENT_OF, v.SCOPE)]
        as_object = [is_scratch_predicate(predicate), is_deleted(v.ELEMENTS)]
        return b.union(
            [
                [*storage.triple(element, predicate, node), t.Filter(b.negate(b.any_of(as_subject)))],
                [*storage.triple(node, predicate, element), t.Filter(b.negate(b.any_of(as_object)))],
            ]
        )
