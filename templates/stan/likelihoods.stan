{% macro poisson() %}
y ~ poisson_log(log_expected + to_vector(eta)[cell]);
{% if censored %}
target += poisson_lcdf(at_most | censored_expected .* exp(to_vector(eta)[censored_cell]));
{% endif %}
{% endmacro %}

{% macro binomial() %}
y ~ binomial_logit(trials, to_vector(eta)[cell]);
{% if censored %}
target += binomial_lcdf(at_most | censored_trials, inv_logit(to_vector(eta)[censored_cell]));
{% endif %}
{% endmacro %}

{% macro gaussian() %}
y ~ normal(to_vector(eta)[cell], sqrt(var_obs));
{% endmacro %}
