"""Weights learned from all diseases but one, tried on the one left out.

After Corpas-Burgos and Martínez-Beneito, section 4.
"""

from collections.abc import Mapping
from typing import Any

from carbridge.areas.editing import scale_weights
from carbridge.errors import InputError, listed, suggestion
from carbridge.results.criteria import contributions
from carbridge.results.sampled import Sampled
from carbridge.results.tables import Tables
from carbridge.studies import schema
from carbridge.studies.inputs import StudyInputs, of_diseases
from carbridge.studies.plan import Plan, check_fits
from carbridge.studies.reading import at, named
from carbridge.studies.tasks import FAILED, FamilySubject, Key, Result, Task
from carbridge.workflow.fitting import FamilyJob

LEARNING, ADJACENCY, LEARNED = "learning", "adjacency", "learned"


class WeightReusePlan(Plan):
    key_names = ("model", "left_out", "fit")
    tables = ("comparison.csv", "weights.csv")

    def __init__(self, inputs: StudyInputs) -> None:
        super().__init__(inputs)
        study = inputs.study
        assert isinstance(study, schema.WeightReuse)
        self._models, diseases = named("model", study.model), inputs.counts.diseases
        if len(diseases) < 2:
            raise InputError(f"data: weights are learned from other diseases than {diseases[0]}.")
        left_out = list(dict.fromkeys(study.leave_out or diseases))
        for disease in left_out:
            if disease not in diseases:
                raise InputError(
                    f"leave_out: there is no disease {disease!r}.{suggestion(disease, diseases)} "
                    f"The data have {listed(diseases)}."
                )
        check_fits(3 * len(self._models) * len(left_out))
        for name in self._models:
            for disease in left_out:
                self._check(name, disease)
        self.keys = [
            (name, disease, fit)
            for fit in (LEARNING, ADJACENCY, LEARNED)
            for name in self._models
            for disease in left_out
        ]
        self.design = {"ids": inputs.counts.ids, "likelihood": study.data.likelihood}

    def _check(self, name: str, disease: str) -> None:
        key = self._models[name][0]
        with at(f"{key}.learn"):
            model, notes = self._subject(name, disease, LEARNING).check(self.engine)
            if not any(output.name == "c" for output in model.definition.outputs):
                raise InputError(
                    f"{model.family.name} learns no weights. Use adaptive-bym or adaptive-leroux."
                )
        with at(key):
            self.inputs.notes += (
                notes + self._subject(name, disease, ADJACENCY).check(self.engine)[1]
            )

    def _subject(self, name: str, disease: str, fit: str) -> FamilySubject:
        model, counts = self._models[name][1], self.inputs.counts
        if fit != LEARNING:
            return FamilySubject(model, of_diseases(counts, [disease]), self.inputs.graph)
        others = [other for other in counts.diseases if other != disease]
        return FamilySubject(model.learn, of_diseases(counts, others), self.inputs.graph)

    def needs(self, key: Key) -> Key | None:
        return (*key[:2], LEARNING) if key[2] == LEARNED else None

    def task(self, key: Key, results: Mapping[Key, Result]) -> Task:
        subject = self._subject(*map(str, key))
        if needed := self.needs(key):
            if results[needed]["status"] == FAILED:
                raise InputError("The fit that was to learn its weights failed.")
            factors = dict(zip(subject.graph.ids, results[needed]["weights"]["c"], strict=True))
            weighted = scale_weights(subject.graph, factors, "the learning fit")
            subject = FamilySubject(subject.choice, subject.counts, weighted)
        measure = _weights if key[2] == LEARNING else _criteria
        return Task(subject, self.engine, self.settings(key), measure)


def _weights(job: FamilyJob, sampled: Sampled) -> dict[str, Any]:
    weights = sampled.posterior["c"].values
    return {"weights": {"c": weights.mean(axis=(0, 1)), "sd": weights.std(axis=(0, 1), ddof=1)}}


def _criteria(job: FamilyJob, sampled: Sampled) -> dict[str, Any]:
    """By area, so that a difference can have a standard error."""
    terms = contributions(Tables(job.result(sampled)._run).scores)
    return {"terms": terms[["pd", "dic", "lmpl", "high_pareto_k"]].to_dict("list")}
