load glm
model in model.jags
data in data.R
compile, nchains(2)
parameters in inits_1.R, chain(1)
parameters in inits_2.R, chain(2)
initialize
adapt 1000
update 1000
monitor b.rate, thin(10)
monitor rate, thin(10)
update 10000
coda *
exit
