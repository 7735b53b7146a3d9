"""Table 4 of Jin, Banerjee and Carlin, "Order-free coregionalized areal data models".

The data are cancer deaths in 87 Minnesota counties. The counts are src/jbc/newcancer.txt and the
neighbours are in src/jbc/MinnesotaCancers.odc, at https://github.com/sudiptobanerjee/BGC_2023.
The columns there have no labels. By their totals they are oesophagus, larynx and lung, each
observed and then expected. Head them oesophagus_observed, oesophagus_expected and so on;
examples/README.md gives the steps.
"""

import pandas as pd
from study_folder import StudyFolder, criterion, diseases_of, main, show

import carbridge as cb

# By variable and the diseases' positions: the median and the 95% interval.
PAPER = {
    ("intercept", "1"): (-0.093, -0.179, -0.006),
    ("intercept", "2"): (-0.128, -0.316, 0.027),
    ("intercept", "3"): (-0.080, -0.194, 0.025),
    ("Sigma", "11"): (0.048, 0.030, 0.073),
    ("Sigma", "22"): (0.173, 0.054, 0.395),
    ("Sigma", "33"): (0.107, 0.044, 0.212),
    ("corr", "12"): (0.277, -0.112, 0.643),
    ("corr", "13"): (0.378, -0.022, 0.716),
    ("corr", "23"): (0.337, -0.311, 0.776),
    ("B", "11"): (0.442, -0.302, 0.921),
    ("B", "22"): (0.036, -0.830, 0.857),
    ("B", "33"): (0.312, -0.526, 0.901),
    ("B", "12"): (0.323, -0.156, 0.842),
    ("B", "13"): (0.389, -0.028, 0.837),
    ("B", "23"): (0.006, -0.519, 0.513),
}


def reproduce(study: StudyFolder) -> None:
    if len(study.diseases()) != 3:
        raise cb.InputError("The table is for three diseases. Name them with --diseases.")
    fit = study.fit("mcar")
    names = dict(zip("123", diseases_of(fit), strict=True))
    labels = [f"{variable}[{','.join(names[k] for k in index)}]" for variable, index in PAPER]
    paper = pd.DataFrame(PAPER.values(), labels, ["paper_median", "paper_q2.5", "paper_q97.5"])
    show("Table 4", paper.join(fit.summary()[["median", "q2.5", "q97.5"]]))
    # The paper's deviance is half the saturated one, so of its Table 3 only pD can be compared.
    print(f"pD {criterion(fit, 'pd'):.1f}; the paper has 82.5.")


if __name__ == "__main__":
    main(reproduce, __doc__, diseases="lung,larynx,oesophagus")
