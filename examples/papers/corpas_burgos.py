"""Table 1 of Corpas-Burgos and Martínez-Beneito, "On the use of adaptive spatial weight matrices
from disease mapping multivariate analyses".

We know of no public copy of the data, 15 causes of death in 531 census tracts of the city of
Valencia. Three causes in the region's 540 municipalities, altered for privacy, are under Data/ at
https://github.com/MigueBeneito/DisMapBook. They give the same table, but not the paper's values.
"""

import pandas as pd
from study_folder import StudyFolder, criterion, main, show

import carbridge as cb


def learned_map(adaptive: cb.Fit, plain: cb.Graph) -> cb.Graph:
    """Weights each link by √(c[i] c[j]), at the posterior mean of c."""
    ids = list(plain.ids)
    root = adaptive.draws.posterior["c"].mean(["chain", "draw"]).sel(area=ids).to_numpy() ** 0.5
    return cb.read_map(pd.DataFrame(plain.matrix.toarray() * root * root[:, None], ids, ids))


def reproduce(study: StudyFolder) -> None:
    plain, diseases = cb.read_map(study.map), study.diseases()
    if len(diseases) < 2:
        raise cb.InputError("Weights are learned from the other diseases, so give at least two.")
    columns: dict[tuple[str, str], dict[tuple[str, str], float]] = {}
    for family in ("bym", "leroux"):
        for disease in diseases:
            # Leaving the disease out keeps its counts from being used twice.
            others = [other for other in diseases if other != disease]
            learned = learned_map(study.fit(f"adaptive-{family}", diseases=others), plain)
            for weights, graph in (("adjacency", plain), ("adaptive", learned)):
                fit = study.fit(family, graph, diseases=disease)
                column = columns.setdefault((family, weights), {})
                column[disease, "DIC"] = criterion(fit, "dic")
                column[disease, "CPO"] = criterion(fit, "lmpl")
    show("Table 1. CPO is the sum of its logs.", pd.DataFrame(columns), decimals=2)
    print("In the paper, adaptive weights have the lower DIC for 14 of 15 causes under BYM,")
    print("and for 13 under Leroux's model.")


if __name__ == "__main__":
    main(reproduce, __doc__)
