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
monitor delta, thin(10)
monitor var_noise, thin(10)
monitor var_shared, thin(10)
monitor var_specific, thin(10)
monitor shared_fraction, thin(10)
monitor shared_field, thin(10)
monitor eta, thin(10)
update 10000
coda *
exit
