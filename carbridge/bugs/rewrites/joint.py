"""Turns a model as written into one joint density over an acyclic graph."""

from carbridge.bugs.draft import Draft
from carbridge.bugs.model import Model
from carbridge.bugs.ordering import logical_stages
from carbridge.bugs.rewrites.conditionals import join_conditionals, split_vector_conditionals
from carbridge.bugs.rewrites.kriging import write_out_kriging
from carbridge.bugs.rewrites.leniency import settle_equalities, write_out_counts
from carbridge.bugs.rewrites.statements import (
    fold_map_functions,
    free_loglik_targets,
    reorder_proper_arguments,
    split_uneven_statements,
    untangle_orderings,
)
from carbridge.errors import listed

_REWRITES = (
    fold_map_functions,
    reorder_proper_arguments,
    split_uneven_statements,
    free_loglik_targets,
    write_out_counts,
    settle_equalities,
    write_out_kriging,
    untangle_orderings,
    split_vector_conditionals,
    join_conditionals,
)


def joint_form(model: Model) -> Draft:
    logical_stages(model)
    draft = Draft(model)
    if model.folded:
        names = listed(dict.fromkeys(relation.target.name for relation in model.folded), 30)
        text = f"what depends on the data alone is computed once, and passed as data: {names}."
        draft.note(model.folded[0], text)
    for rewrite in _REWRITES:
        before = list(draft.relations)
        rewrite(draft)
        if draft.relations != before:
            draft.commit()
    return draft
