# The shared-component model of Silva and others, under NIMBLE's default samplers.
# Usage: Rscript shared.R CHAINS ITERATIONS SEED..., in a folder that holds the data as text.
suppressMessages(library(nimble))
arguments <- as.integer(commandArgs(trailingOnly = TRUE))
chains <- arguments[1]
iterations <- arguments[2]
warmup <- 5000

code <- nimbleCode({
  shared[1:n] ~ dcar_normal(adj[1:links], num = num[1:n], tau = 1 / var_shared, zero_mean = 1)
  specific[1:n] ~ dcar_normal(adj[1:links], num = num[1:n], tau = 1 / var_specific, zero_mean = 1)
  for (i in 1:n) {
    eta[i, 1] ~ dnorm(intercept[1] + delta * shared[i] + specific[i], var = var_noise[1])
    eta[i, 2] ~ dnorm(intercept[2] + shared[i] / delta, var = var_noise[2])
    for (d in 1:2) {
      observed[i, d] ~ dpois(expected[i, d] * exp(eta[i, d]))
    }
  }
  for (d in 1:2) {
    intercept[d] ~ dflat()
    var_noise[d] ~ dgamma(1, 0.01)
  }
  var_shared ~ dgamma(1, 0.01)
  var_specific ~ dgamma(1, 0.01)
  log(delta) ~ dnorm(0, var = 0.17)
})

read <- function(name) drop(unname(as.matrix(read.table(paste0(name, ".txt")))))
constants <- list(adj = read("adj"), num = read("num"), expected = read("expected"))
n <- length(constants$num)
constants <- c(constants, n = n, links = length(constants$adj))
start <- function() {
  list(
    shared = numeric(n), specific = numeric(n), eta = matrix(0, n, 2),
    intercept = rnorm(2, 0, 0.1), log_delta = rnorm(1, 0, 0.2), var_noise = runif(2, 0.01, 0.1),
    var_shared = runif(1, 0.01, 0.1), var_specific = runif(1, 0.01, 0.1)
  )
}
cpu_seconds <- function() sum(proc.time()[c("user.self", "sys.self", "user.child", "sys.child")])

before <- cpu_seconds()
model <- nimbleModel(code, constants, list(observed = read("observed")), start())
kept <- c("delta", "intercept", "var_noise", "var_shared", "var_specific")
sampler <- compileNimble(model, sampler = buildMCMC(model, monitors = kept))$sampler
writeLines(format(cpu_seconds() - before), "compile_seconds.txt")

for (seed in arguments[-(1:2)]) {
  set.seed(seed)
  before <- cpu_seconds()
  draws <- runMCMC(
    sampler, warmup + iterations, warmup,
    nchains = chains, inits = start, progressBar = FALSE
  )
  writeLines(format(cpu_seconds() - before), sprintf("seconds_%d.txt", seed))
  write.csv(do.call(rbind, draws), sprintf("draws_%d.csv", seed), row.names = FALSE)
}
