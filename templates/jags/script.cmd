load glm
model in model.jags
data in data.R
compile, nchains({{ chains }})
{% for chain in range(1, chains + 1) %}
parameters in inits_{{ chain }}.R, chain({{ chain }})
{% endfor %}
initialize
adapt {{ leg.warmup }}
update {{ leg.warmup }}
{% for node in nodes %}
monitor {{ node }}, thin({{ leg.thin * 5 }})
{% endfor %}
update {{ leg.draws * leg.thin * 5 }}
coda *
exit
