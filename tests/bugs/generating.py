"""Random BUGS programs. Every name ends in a tag, so that many can share one compile."""

import random
import re

import numpy as np

N, K = 5, 3

REAL = [
    "dnorm({r}, {p})", "dt({r}, {p}, 2 + {p})", "ddexp({r}, {p})", "dlogis({r}, {p})",
    "dnorm({r}, {p})T(-3 - {p}, )", "dnorm({r}, {p})I(, 3 + {p})", "dunif(-3 - {p}, 3 + {p})",
    "dlogis({r}, {p})T(-4, 4)", "dnorm({r}, {p})C(-4, 4)",
]  # fmt: skip
POSITIVE = [
    "dgamma({p}, {p})", "dexp({p})", "dlnorm({r}, {p})", "dweib({p}, {p})", "dchisqr({p})",
    "dggamma({p}, {p}, {p})", "dpar({p}, 0.1 * {u})", "dnorm({r}, {p})I(0, )",
    "dgamma(1 + {p}, {p})T(0.1, 9)", "dunif(0, 5)",
]  # fmt: skip
UNIT = ["dbeta({p}, {p})", "dunif(0, 1)"]
COUNT = [
    "dpois({p})", "dbin({u}, size$[i])", "dnegbin({u}, {p})", "dgeom0({u})", "dpois({p})T(1, 7)",
]  # fmt: skip
FORMS = {
    "r": [
        "({r} + {r})", "({r} - ({r} - {r}))", "{r} * {u}", "{u} / ({p} * {p})", "(-{r})",
        "log({p})", "logit({u})", "cloglog({u})", "probit({u})", "sin({r})", "tanh({r})",
        "max({r}, {r})", "min({r}, 0.5)", "arctan({r})", "loggam({p})", "pow(cos({r}), 2)",
        "(-pow({u}, 2))", "step(x$[2] - 0.1) * {r}", "trunc(x$[1] * 3 - 2) / 4",
        "round(x$[3]) * {u}",
    ],
    "p": ["exp(sin({r}))", "(0.5 + abs({r}) / 4)", "sqrt({p})", "pow({p}, {u})", "(1 / 2 + {u})"],
    "u": ["ilogit(sin({r}))", "phi(tanh({r}))", "icloglog(-{u})", "(1 / (1 + {p}))"],
}  # fmt: skip


class _Program:
    def __init__(self, seed):
        self.random, self.rng = random.Random(seed), np.random.default_rng(seed)
        self.statements, self.count = [], 0
        self.data = {
            "n$": N,
            "x$": self.rng.normal(size=N),
            "X$": self.rng.normal(size=(N, K)) / 3,
            "group$": self.rng.integers(1, N + 1, N),
            "size$": self.rng.integers(7, 12, N),
            "ends$": np.sort(self.rng.integers(1, N + 1, N)),
        }
        # What can stand in an expression: anywhere, within a loop over i, and within one over k.
        self.atoms = {
            "r": [["0.3", "(-1)", "mean(x$[])"], ["x$[i]", "(i - 1) / n$"], ["X$[i, k]"]],
            "p": [["2", "0.7"], ["(size$[i] / 8)", "(i / 2)"], ["(k / 2)"]],
            "u": [["0.4", "(1 / 3)"], ["(i / (n$ + 1))"], []],
        }

    def fill(self, form, level, depth=2):
        def expression(found):
            kind = found[1]
            if depth and self.random.random() < 0.5:
                return self.fill(self.random.choice(FORMS[kind]), level, depth - 1)
            atoms = [atom for atoms in self.atoms[kind][: level + 1] for atom in atoms[-6:]]
            return self.random.choice(atoms)

        return re.sub(r"\{([rpu])\}", expression, form)

    def name(self):
        self.count += 1
        return self.random.choice(["a.", "b_", "tau.", "Z"]) + f"{self.count}$"

    def law(self, level):
        kind = self.random.choice("rrpu")
        return kind, self.fill(
            self.random.choice({"r": REAL, "p": POSITIVE, "u": UNIT}[kind]), level
        )

    def offer(self, name, kind, level):
        """Bounded, so that no value runs away down a chain of nodes."""
        forms = [
            [name],
            [
                f"{name}[i]",
                f"{name}[group$[i]]",
                f"{name}[n$ + 1 - i]",
                f"mean({name}[1:ends$[i]])",
            ],
            [f"{name}[i, k]", f"{name}[group$[i], k]"],
        ][level]
        wrap = {"r": "tanh({})", "p": "(0.5 + tanh({}))", "u": "(0.1 + 0.8 * {})"}[kind]
        self.atoms[kind][level] += [wrap.format(self.random.choice(forms)) for _ in range(2)]
        wholes = [
            [],
            [
                f"sd({name}[])",
                f"inprod({name}[], x$[])",
                f"ranked({name}[], 2)",
                f"rank({name}[], 2) / 4",
                f"prod({name}[2:3])",
            ],
            [f"sum({name}[2, ])", f"mean({name}[, 2])", f"mean({name}[2:4, 1:2])"],
        ][level]
        self.atoms["r"][0] += [f"sin({self.random.choice(wholes)})"] if wholes else []
        if level == 2:
            rows = [f"inprod({name}[i, ], X$[2, ])", f"inprod({name}[i, ], X$[i, ])"]
            self.atoms["r"][1].append(f"sin({self.random.choice(rows)})")

    def add(self, name, level, relation):
        loops = ["", "for (i in 1:n$) ", "for (i in 1:n$) for (k in 1:3) "][level]
        self.statements.append(
            f"{loops}{{ {relation.format(name + ['', '[i]', '[i, k]'][level])} }}"
        )

    def stochastic(self):
        name, level = self.name(), self.random.choice([0, 0, 1, 1, 2])
        kind, law = self.law(level)
        self.add(name, level, "{} ~ " + law)
        self.offer(name, kind, level)

    def logical(self):
        name, level = self.name(), self.random.choice([0, 1, 1, 2])
        left, kind, form = self.random.choice(
            [
                ("{}", "r", "{r} + {r} * {u}"),
                ("log({})", "p", "{r}"),
                ("logit({})", "u", "{r}"),
                ("cloglog({})", "u", "-{u}"),
                ("probit({})", "u", "{u}"),
            ]
        )
        self.add(name, level, f"{left} <- {self.fill(form, level)}")
        self.offer(name, kind, level)

    def mixed(self):
        name = self.name()
        self.data[name] = np.array([np.nan, np.nan, 0.25, np.nan, np.nan])
        self.statements += [
            f"{name}[1] <- {self.fill('{r}', 0)}",
            f"{name}[2] ~ {self.law(0)[1]}",
            f"for (i in 4:n$) {{ {name}[i] ~ {self.law(1)[1]} }}",
        ]
        self.offer(name, "r", 1)

    def recursion(self):
        name = self.name()
        start, loop, step = self.random.choice([("1", "2:n$", "-"), ("n$", "1:(n$ - 1)", "+")])
        tail = self.random.choice(["<- 0.5 * {0} + {{r}}", "~ dnorm(0.5 * {0}, {{p}})"])
        tail = self.fill(tail.format(f"{name}[i {step} 1]"), 1)
        self.statements += [
            f"{name}[{start}] ~ dnorm(0, 1)",
            f"for (i in {loop}) {{ {name}[i] {tail} }}",
        ]
        self.offer(name, "r", 1)

    def observed(self):
        name, style = (
            self.name(),
            self.random.choice(["count", "real", "positive", "moved", "zeros", "term"]),
        )
        values = self.rng.uniform(0.5, 2, N)
        if style == "count":
            values, law = self.rng.integers(1, 7, N) * 1.0, self.random.choice(COUNT)
        else:
            law = self.random.choice(POSITIVE if style == "positive" else REAL)
        if style in ("moved", "zeros", "term"):
            self.add(name, 1, "{} <- " + ("x$[i] / 4" if style == "moved" else "0"))
            law = {"zeros": "dpois(10 - sin({r}))", "term": "dloglik({r})"}.get(style, law)
        else:
            self.data[name] = values
            if style != "count" and re.search(r"dt|ddexp|dgamma.*[^9]\)$|dweib", law):
                values[self.random.randrange(N)] = np.nan
        self.add(name, 1, "{} ~ " + self.fill(law, 1))


def random_program(seed):
    """Returns the statements, shuffled, and the data."""
    program = _Program(seed)
    program.stochastic()
    for _ in range(4):
        kinds = [
            program.stochastic,
            program.stochastic,
            program.logical,
            program.mixed,
            program.recursion,
        ]
        program.random.choice(kinds)()
    program.observed()
    program.observed()
    program.random.shuffle(program.statements)
    text = "\n".join(program.statements).replace("$", f"_{seed}")
    return text, {name.replace("$", f"_{seed}"): value for name, value in program.data.items()}
