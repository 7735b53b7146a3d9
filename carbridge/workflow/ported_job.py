"""A user's BUGS program as something to sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from carbridge.bugs.compiler import Port
from carbridge.bugs.dialects.evidence import TITLES
from carbridge.bugs.jags.mixing import linked_laws
from carbridge.bugs.language.evaluation import Scope
from carbridge.bugs.language.neighbourhoods import Intrinsic
from carbridge.bugs.notes import Note
from carbridge.bugs.outputs.derived import derive
from carbridge.bugs.outputs.monitors import output_name, outputs
from carbridge.bugs.printing.translation import Translation
from carbridge.bugs.reading.inputs import Inputs
from carbridge.bugs.stan.reference import reference_for
from carbridge.engines.program import Program
from carbridge.engines.registry import get_engine
from carbridge.engines.settings import Settings
from carbridge.errors import InputError, listed
from carbridge.templating import render_template
from carbridge.workflow.ported_areas import Areas
from carbridge.workflow.rendered import Rendered, rendered

if TYPE_CHECKING:
    from carbridge.results.sampled import ObservedNode, Sampled
    from carbridge.results.thresholds import Threshold
    from carbridge.workflow.fitted import Fit

NOTES_FILE = "PORTING.md"
_RHAT_OF_FITTED_VALUES = 1.05


@dataclass(frozen=True)
class PortedJob:
    inputs: Inputs
    port: Port
    areas: Areas | None = None
    monitor: Sequence[str] = ()
    literal: bool = False
    prior_only: bool = False
    threshold: "Threshold" = None

    def _translation(self, engine: str) -> Translation:
        if engine == "gmrf":
            raise InputError(
                "gmrf runs carbridge's own families, and no BUGS program. Use --engine stan, or "
                "see `carbridge models` for a family that is the same model."
            )
        if engine != "openbugs":
            return self.port.translate("jags" if engine == "jags" else "stan", literal=self.literal)
        if self.prior_only:
            raise InputError(
                "OpenBUGS runs the program as written, so it cannot take --prior-only."
            )
        if self.inputs.ranges:
            raise InputError(
                "OpenBUGS runs the program as written, so it cannot take suppressed counts. Give "
                "them as NA, with their limits in C(lower[i], upper[i])."
            )
        if self.inputs.dialect not in (None, "bugs"):
            raise InputError(
                f"OpenBUGS would give this {TITLES[self.inputs.dialect]} program its own meaning. "
                "Use --engine stan or jags; or --dialect bugs, if it was written for BUGS."
            )
        return Translation(self.inputs.found.source, self.inputs.data, self._bugs_start, str, [])

    def _bugs_start(self, scope: Scope) -> dict[str, Any]:
        model = self.port.model
        unknown = {name: flags.copy() for name, flags in model.sampled.items()}
        for node, field in self.port.density.maps.items():
            if isinstance(field, Intrinsic):
                unknown[node.name][
                    scope.locate(node.relation.target, node.at)[..., ~field.free]
                ] = False
        return {
            name: np.where(flags.reshape(model.shapes[name]), scope.array(name), np.nan)
            for name, flags in unknown.items()
        }

    def program(self, engine: str) -> Program:
        made = self._translation(engine)
        size = len(self.areas.ids) if self.areas else None
        kept, coords = outputs(
            self.port, self.monitor, made.name, areas=size, folds=engine == "openbugs"
        )

        def inits(chain: int, rng: np.random.Generator) -> dict[str, Any]:
            return made.start(self.port.start(chain, rng))

        program = Program(engine, made.source, made.data, inits, kept, coords, made.smooth_fields)
        if engine == "stan":
            reference = reference_for(self.port.density, made.name)
            return replace(program, reference=reference, mirrored=made.mirrored)
        return program

    def notes(self, engine: str) -> list[Note]:
        return sorted(dict.fromkeys(self._translation(engine).notes), key=lambda note: note.line)

    def warnings(self, engine: str) -> list[str]:
        return [str(note) for note in self.notes(engine) if note.caution]

    def _record(self) -> dict[str, Any]:
        options = {"literal": self.literal, "monitor": list(self.monitor)}
        return {
            "kind": "bugs",
            "title": self.port.title,
            "options": options,
            "prior_only": self.prior_only,
        }

    def _files(self, engine: str) -> dict[str, str]:
        if engine == "openbugs":
            return {}
        text = render_template(
            "port/notes.md",
            title=self.port.title,
            engine=get_engine(engine).title,
            inputs=self.inputs.notes,
            notes=self.notes(engine),
            limits=self._translation(engine).about_new_data,
        )
        return {NOTES_FILE: text, "original.txt": self.inputs.found.source}

    def rendered(self, engine: str, settings: Settings) -> Rendered:
        return rendered(self.program(engine), settings, self._record(), self._files(engine))

    def _if_undefined(self, sampled: "Sampled") -> list[str]:
        """An element with no value in any draw would otherwise just be left out of the summary."""
        model, blank = self.port.model, []
        for name in model.live:
            label = output_name(name, bool(self.areas))
            if label in sampled.posterior:
                gaps = np.isnan(sampled.posterior[label].values).any(axis=(0, 1)).ravel()
                blank += [
                    model.label(name, at) for at in np.flatnonzero(gaps & model.exists(name))[:1]
                ]
        if not blank:
            return []
        return [
            f"In some or all draws there is no value for {listed(blank)}. Look for 0 / 0, the root "
            "or logarithm of a negative number, or a prediction whose parameters are out of range. "
            "Stan leaves a draw's generated quantities blank if one fails; engine.log names it."
        ]

    def _if_signed(self, engine: str) -> list[str]:
        """Chains that all keep to one sign of a slope look converged, so nothing else would say."""
        if engine == "stan" and not self.literal:
            return []
        try:
            tuned = self.port.translate("stan")  # Only this translation finds such slopes.
        except InputError:
            return []
        if not tuned.mirrored:
            return []
        written = {tuned.name(name): name for name in self.port.model.sampled}
        slopes = listed(written.get(each.parameter, each.parameter) for each in tuned.mirrored)
        return [
            f"This run may have missed one sign of {slopes}: an unknown that multiplies a normal "
            "effect can have a mode for each. Only Stan's interpreter (--engine stan, without "
            "--literal) tries both. Otherwise compare runs that start from each sign."
        ]

    def result(self, sampled: "Sampled") -> "Fit":
        from carbridge.results.assemble import assemble
        from carbridge.results.sampled import ObservedNode
        from carbridge.workflow.fitted import Fit

        posterior, areas = sampled.posterior, self.areas
        lead = (posterior.sizes["chain"], posterior.sizes["draw"])
        draws = {
            name: posterior[output_name(name, bool(areas))].values.reshape(np.prod(lead), -1)
            for name in self.port.model.sampled
        }
        likelihoods, risk = derive(self.port.density, draws, areas.risks if areas else [])
        linked = linked_laws(self.port.model) if sampled.engine == "jags" else {}
        observed = {
            output_name(name, False): ObservedNode(
                own.labels,
                own.values,
                own.terms.reshape(*lead, -1),
                own.plug_in_deviance,
                linked.get(name, ""),
            )
            for name, own in likelihoods.items()
        }
        if areas:
            posterior = posterior.assign_coords(area=list(areas.ids), disease=list(areas.labels))
            posterior["risk"] = (
                ("chain", "draw", "area", "disease"),
                risk.reshape(*lead, *risk.shape[1:]),
            )
            sampled = replace(sampled, posterior=posterior, roles={**sampled.roles, "risk": "area"})
        changes = [str(note) for note in self.notes(sampled.engine) if not note.caution]
        run = assemble(
            sampled,
            model=self._record(),
            counts=areas.counts() if areas else None,
            graph=areas.graph if areas else None,
            shapes=areas.shapes if areas else None,
            observed_nodes=observed,
            input_hashes=self.inputs.hashes,
            notes=[*self.inputs.notes, *(areas.notes if areas else ()), *changes],
            warnings=[
                *self.warnings(sampled.engine),
                *self._if_signed(sampled.engine),
                *self._if_undefined(sampled),
                *_if_unidentified(sampled, observed),
            ],
            files=self._files(sampled.engine),
            threshold=self.threshold,
        )
        return Fit(run)


def _if_unidentified(sampled: "Sampled", observed: "dict[str, ObservedNode]") -> list[str]:
    from carbridge.results.rhat import rank_rhat

    if not observed or not any("R-hat" in problem for problem in sampled.problems):
        return []
    terms = np.moveaxis(
        np.concatenate([node.log_likelihood for node in observed.values()], -1), -1, 0
    )
    terms = terms[np.ptp(terms, axis=(1, 2)) > 0]
    if (
        terms.shape[1] < 2
        or not len(terms)
        or not (rank_rhat(terms) <= _RHAT_OF_FITTED_VALUES).all()
    ):
        return []
    return [
        "The fitted values have converged, though some nodes have not. If the data do not identify "
        "those nodes, name the ones that matter with --monitor."
    ]
