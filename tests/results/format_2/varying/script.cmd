load glm
model in model.jags
data in data.R
compile, nchains(2)
parameters in inits_1.R, chain(1)
parameters in inits_2.R, chain(2)
initialize
adapt 1000
update 1000
monitor intercept, thin(10)
monitor coef, thin(10)
monitor Sigma, thin(10)
monitor corr, thin(10)
monitor B, thin(10)
monitor slope, thin(10)
monitor eta, thin(10)
update 10000
coda *
exit
