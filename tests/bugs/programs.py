"""Small programs that between them use every multivariate and spatial construct."""

import numpy as np

from tests.bugs.reference import DENSITIES, dense, exponential_covariance

_RNG = np.random.default_rng(5)


def arrays_of(size, pairs, suffix=""):
    """adj, num and weights for pairs (first, second, weight), counted from 1."""
    matrix = np.zeros((size, size))
    for first, second, weight in pairs:
        matrix[first - 1, second - 1] = matrix[second - 1, first - 1] = weight
    rows, columns = np.nonzero(matrix)
    arrays = {"adj": columns + 1, "num": (matrix != 0).sum(1), "weights": matrix[rows, columns]}
    return {name + suffix: array * 1.0 for name, array in arrays.items()}


# A triangle with a tail, an island (area 3) and a pair.
BROKEN = arrays_of(7, [(1, 2, 1), (2, 4, 2), (1, 4, 0.5), (4, 5, 1), (6, 7, 3)])
WHOLE = arrays_of(5, [(1, 2, 1), (2, 3, 1), (1, 3, 1), (3, 4, 1), (4, 5, 1)], ".w")
WHOLE_ARGUMENTS = [WHOLE[name] for name in ("adj.w", "weights.w", "num.w")]
SECOND_ORDER = arrays_of(
    5, [(1, 2, 2), (2, 3, 4), (3, 4, 4), (4, 5, 2), (1, 3, -1), (2, 4, -1), (3, 5, -1)], ".t"
)

FIELDS = """
for (i in 1:7) {
  for (d in 1:2) {
    O[i, d] ~ dpois(mu[i, d])
    log(mu[i, d]) <- log(E[i]) + alpha[d] + S[d, i] + h[i, d]
    h[i, d] ~ dt(0, tau[d], 5)
    P[i, d] ~ dbin(p[i, d], 20)
    logit(p[i, d]) <- by.column[i + 1, d]
  }
  Q[i] ~ dpois(lambda[i])
  lambda[i] <- E[i] * risk[i]
  risk[i] <- exp(laplace[i])
  W[i] ~ dpois(exp(unconstrained[i]))
  V[i] ~ dnorm(centred[i], 1)
}
S[1:2, 1:7] ~ mv.car(adj[], weights[], num[], omega[, ])
omega[1:2, 1:2] ~ dwish(R[, ], 4)
for (d in 1:2) {
  alpha[d] ~ dflat()
  tau[d] ~ dgamma(2, 1)
  by.column[2:8, d] ~ car.normal(adj[], weights[], num[], tau[d])
  proper[d, 1:5] ~ car.proper(level[], C[], adj.w[], num.w[], M[], tau[d], gamma)
}
laplace[1:7] ~ car.l1(adj[], weights[], num[], tau[1])
unconstrained[1:7] ~ dcar_normal(adj[], weights[], num[], tau[2], 4, 0)
centred[1:7] ~ dcar_normal(adj[], weights[], num[], tau[2], 3, 1)
walk[1:5] ~ car.normal(adj.t[], weights.t[], num.t[], tau[1])
gamma ~ dunif(min.bound(C[], adj.w[], num.w[], M[]), max.bound(C[], adj.w[], num.w[], M[]))
for (t in 1:5) {
  level[t] <- alpha[1] * t / 5
  Z[t] ~ dpois(exp(walk[t] + proper[1, t] - proper[2, t]))
}
"""
_VARIANCES = _RNG.uniform(0.5, 2, 5)
FIELDS_DATA = {
    **BROKEN,
    **{name: WHOLE[name] for name in ("adj.w", "num.w")},
    **SECOND_ORDER,
    **{name: _RNG.integers(1, 9, (7, 2)) * [1, 2] for name in "OP"},
    **{name: _RNG.integers(1, 9, 7) for name in "QWVE"},
    "Z": _RNG.integers(0, 5, 5),
    "R": [[2, 0.5], [0.5, 1]],
    "M": _VARIANCES,
    "C": np.repeat(_VARIANCES, WHOLE["num.w"].astype(int)),
}

MULTIVARIATE = """
for (g in 1:2) {
  share[g, 1:(g + 1)] ~ ddirich(prior[1:(g + 1)])
  counts[g, 1:(g + 1)] ~ dmulti(share[g, 1:(g + 1)], 6)
  Lambda[g, 1:2, 1:2] ~ dwish(R[, ], 3)
  effect[g, 1:2] ~ dmnorm(centre[], Lambda[g, , ])
  heavy[g, 1:2] ~ dmt(effect[g, ], R[, ], 4)
  size[g] <- logdet(Lambda[g, , ])
}
centre[1:2] ~ dmnorm(prior[1:2], R[, ])
Sigma[1:2, 1:2] <- inverse(Lambda[2, , ])
for (j in 1:3) {
  kind[j] ~ dcat(share[2, 1:3])
  flag[j] ~ dbern(chance[j])
  logit(chance[j]) <- cut.point[j] + interp.lin(centre[1], prior[], grid[])
}
cut.point[1] ~ dnorm(0, 1)I(, cut.point[2])
cut.point[2] ~ dnorm(0, 1)I(cut.point[1], cut.point[3])
cut.point[3] ~ dnorm(0, 1)I(cut.point[2], )
height[1:4] ~ spatial.exp(trend[], x[], y[], precision, phi, kappa)
depth[1:4] ~ spatial.disc(trend[], x[], y[], precision, radius)
for (j in 1:4) {
  trend[j] <- centre[2] * x[j]
  seen[j] ~ dnorm(depth[j], 1)
}
precision ~ dgamma(2, 2)
phi ~ dunif(0.2, 2)
kappa ~ dunif(0.5, 1.9)
radius ~ dunif(1, 4)
jumpy ~ dpois(1 + rank(depth[], 2) + equals(step(centre[1] - 0.5), 1))
"""
MULTIVARIATE_DATA = {
    "prior": [0.5, 2, 3],
    "grid": [1, -1, 0.5],
    "counts": [[2, 4, np.nan], [1, 2, 3]],
    "R": [[2, 0.5], [0.5, 1]],
    "heavy": _RNG.normal(size=(2, 2)),
    "kind": [1, 3, 2],
    "jumpy": 3,
    "flag": [0, 1, 1],
    **{name: _RNG.uniform(0, 3, 4) for name in ("x", "y", "height", "seen")},
}

CONDITIONALS = """
for (e in 1:10) {
  near.icar[e] <- icar[adj.w[e]]
  near.proper[e] <- proper[adj.w[e]] - level[adj.w[e]]
  root[e] <- sqrt(c[adj.w[e]])
  for (d in 1:2) {
    near.leroux[d, e] <- leroux[d, adj.w[e]]
    near.adaptive[e, d] <- adaptive[adj.w[e], d]
  }
}
for (i in 1:5) {
  y[i] ~ dpois(mu[i])
  log(mu[i]) <- icar[i] + proper[i] + leroux[1, i] - leroux[2, i]
    + adaptive[i, 1] + adaptive[i, 2] / 2 + general[i]
  icar[i] ~ dnorm(mean(near.icar[(off[i] + 1):off[i + 1]]), tau[1] * num.w[i])
  proper[i] ~ dnorm(level[i] + rho[1] * mean(near.proper[(off[i] + 1):off[i + 1]]),
    tau[2] * num.w[i])
  level[i] <- beta * i
  for (d in 1:2) {
    spread[d, i] <- 1 - rho[d] + rho[d] * num.w[i]
    leroux[d, i] ~ dnorm(rho[d] * sum(near.leroux[d, (off[i] + 1):off[i + 1]]) / spread[d, i],
      tau[d] * spread[d, i])
    adaptive[i, d] ~ dnorm(pulled[i, d], tau[d] * sqrt(c[i]) * total[i])
    pulled[i, d] <- inprod(root[(off[i] + 1):off[i + 1]],
      near.adaptive[(off[i] + 1):off[i + 1], d]) / total[i]
  }
  total[i] <- sum(root[(off[i] + 1):off[i + 1]])
  c[i] ~ dgamma(3, 3)
  general[i] ~ dnorm((beta + rho[2] * inprod(W[i, ], general[])) / (c[i] + num.w[i]),
    c[i] + num.w[i])
}
for (d in 1:2) {
  tau[d] ~ dgamma(2, 2)
  rho[d] ~ dunif(0, 1)
}
beta ~ dnorm(0, 4)
"""
_W = dense(WHOLE["adj.w"], 1, WHOLE["num.w"])
CONDITIONALS_DATA = {
    "adj.w": WHOLE["adj.w"],
    "num.w": WHOLE["num.w"],
    "off": np.concatenate([[0], np.cumsum(WHOLE["num.w"])]),
    "W": _W,
    "y": [1, 0, 3, 2, 5],
}


def _gaussian(x, precision):
    """With the product of the non-zero eigenvalues as the determinant."""
    sizes = np.linalg.eigvalsh(precision)
    return (np.log(sizes[sizes > 1e-9]).sum() - x @ precision @ x) / 2


def conditionals_joint(reference):
    """The joint density that CONDITIONALS stands for, from the papers' precision matrices."""

    def vector(name, before=(), after=(), size=5):
        return np.array([reference.value(name, *before, i + 1, *after) for i in range(size)])

    tau, rho, c = vector("tau", size=2), vector("rho", size=2), vector("c")
    beta, degree = reference.value("beta"), np.diag(_W.sum(1))
    adaptive = _W * np.sqrt(np.outer(c, c))
    general = np.diag(c) + degree - rho[1] * _W
    total = _gaussian(vector("icar"), tau[0] * (degree - _W))
    total += _gaussian(vector("proper") - beta * np.arange(1, 6), tau[1] * (degree - rho[0] * _W))
    total += _gaussian(vector("general") - np.linalg.solve(general, np.full(5, beta)), general)
    for d in (0, 1):
        leroux = (1 - rho[d]) * np.eye(5) + rho[d] * (degree - _W)
        total += _gaussian(vector("leroux", [d + 1]), tau[d] * leroux)
        total += _gaussian(
            vector("adaptive", after=[d + 1]), tau[d] * (np.diag(adaptive.sum(1)) - adaptive)
        )
    fields = {(name, (i,)) for name in ("icar", "proper", "general") for i in range(1, 6)}
    fields |= {("leroux", (d, i)) for d in (1, 2) for i in range(1, 6)}
    fields |= {("adaptive", (i, d)) for d in (1, 2) for i in range(1, 6)}
    return total + reference.log_density(without=fields)


VECTOR_CONDITIONALS = """
for (i in 1:5) {
  S[i, 1:2] ~ dmnorm(centre[i, ], precision[i, , ])
  for (a in 1:2) {
    y[i, a] ~ dnorm(S[i, a], 1)
    centre[i, a] <- inprod(W[i, ], S[, a]) / num.w[i]
    for (b in 1:2) { precision[i, a, b] <- num.w[i] * omega[a, b] }
  }
}
omega[1:2, 1:2] ~ dwish(R[, ], 4)
"""
VECTOR_CONDITIONALS_DATA = {"W": _W, "num.w": WHOLE["num.w"], "R": np.eye(2), "y": _W[:, :2]}


def vector_conditionals_joint(reference):
    field = np.array([[reference.value("S", i + 1, a) for i in range(5)] for a in (1, 2)])
    omega = np.array([[reference.value("omega", a, b) for b in (1, 2)] for a in (1, 2)])
    joint = DENSITIES["mv.car"](field, *WHOLE_ARGUMENTS, omega)
    return joint + reference.log_density({("S", (i + 1, 1)) for i in range(5)})


PREDICTIONS = """
height[1:4] ~ spatial.exp(trend[], x[], y[], precision, phi, 1.5)
for (j in 1:4) { trend[j] <- beta }
for (j in 1:2) { single[j] ~ spatial.unipred(beta, x.new[j], y.new[j], height[]) }
together[1:2] ~ spatial.pred(trend[1:2], x.new[], y.new[], height[])
beta ~ dnorm(0, 1)
precision ~ dgamma(2, 2)
phi ~ dunif(0.2, 2)
"""
PREDICTIONS_DATA = {
    **{name: MULTIVARIATE_DATA[name] for name in ("x", "y", "height")},
    "x.new": np.array([1, 2.5]),
    "y.new": np.array([0.5, 1]),
}


def predictions_joint(reference):
    """A prediction's density is that of all the points over that of the fitted ones."""
    data, value = PREDICTIONS_DATA, reference.value

    def over(chosen, new):
        x, y = (np.append(data[axis], data[f"{axis}.new"][chosen]) for axis in "xy")
        covariance = exponential_covariance(x, y, value("precision"), value("phi"), 1.5)
        mean = np.full(len(x), value("beta"))
        return DENSITIES["dmnorm"](np.append(data["height"], new), mean, np.linalg.inv(covariance))

    total = over([0, 1], [value("together", 1), value("together", 2)]) - 3 * over([], [])
    total += over([0], [value("single", 1)]) + over([1], [value("single", 2)])
    return total + reference.log_density({("single", (1,)), ("single", (2,)), ("together", (1,))})


GUIDED = """
for (i in 1:5) {
  for (d in 1:2) {
    O[i, d] ~ dpois(mu[i, d])
    log(mu[i, d]) <- log(E[i]) + alpha[d] + beta * x[i] + eta[i, d]
    U[d, i] ~ dnorm(0, tau[d])
    R[i, d] ~ dbin(p[i, d], 20)
    logit(p[i, d]) <- gamma[d] + M[d, i]
  }
  eta[i, 1] <- phi[i] * delta + S[1, i] + U[1, i]
  eta[i, 2] <- phi[i] / delta + S[2, i] + U[2, i]
  phi[i] ~ dnorm(0, tau[1])
  Q[i] ~ dpois(m[i])
  m[i] <- E[i] * exp(centred[i])
  centred[i] ~ dnorm(proper[i], tau[2])
  level[i] <- alpha[1]
}
for (i in 1:7) {
  W[i] ~ dnorm(wide[i] + free[i] + gamma[1], 4)
}
for (d in 1:2) {
  S[d, 1:5] ~ car.normal(adj.w[], weights.w[], num.w[], tau[d])
  alpha[d] ~ dflat()
  gamma[d] ~ dnorm(0, 0.1)
  tau[d] ~ dgamma(2, 1)
}
M[1:2, 1:5] ~ mv.car(adj.w[], weights.w[], num.w[], omega[, ])
proper[1:5] ~ car.proper(level[], C[], adj.w[], num.w[], V[], tau[1], rho)
wide[1:7] ~ car.normal(adj[], weights[], num[], tau[2])
free[1:7] ~ car.proper(zero[], weights[], adj[], num[], ones[], tau[1], rho)
omega[1:2, 1:2] ~ dwish(scale[, ], 4)
beta ~ dt(0, 1, 4)
delta ~ dgamma(4, 4)
rho ~ dunif(0, 0.1)
"""
GUIDED_DATA = {
    **BROKEN,
    **WHOLE,
    **{name: _RNG.integers(1, 9, (5, 2)) * [1, 2] for name in "OR"},
    "Q": [3, 0, np.nan, 40, 7],
    "E": _RNG.uniform(2, 9, 5),
    "x": _RNG.normal(3, 1, 5),
    "W": _RNG.normal(size=7),
    "zero": np.zeros(7),
    "ones": np.ones(7),
    "scale": [[2, 0.5], [0.5, 1]],
    "C": FIELDS_DATA["C"],
    "V": FIELDS_DATA["M"],
}
