{% import "stan/priors.stan" as priors with context %}
{% import "stan/fields.stan" as field with context %}
{% import "stan/likelihoods.stan" as likelihoods with context %}
{% if noise %}
transformed data {
vector[n] ones = rep_vector(1, n);
}
{% endif %}
parameters {
{% if uses_level %}
// The mean of eta, which the data fix far better than they fix the intercept.
vector<offset=level_guess, multiplier=level_sd>[p] level;
{% endif %}
{% for name, parameter in parameters.items() if not (name == "intercept" and uses_level or parameter.settled.parameter.random_bounds or name in derived_parameters | default(())) %}
{% if parameter.folded %}
vector[p] {{ name }}_signed;  // its sign means nothing, so judge convergence by {{ name }}
{% else %}
{{ priors.declare(parameter) -}}
{% endif %}
{% endfor %}
{% if wishart %}
cholesky_factor_cov[{{ q }}] root;  // of Lambda, the inverse of Sigma
{% endif %}
{% block parameters %}{% endblock %}
{% block raw_fields %}
{% for each in fields.values() %}
{{ field.raw(each.name, each.dim, each.intrinsic, each.whitened) -}}
{% endfor %}
{% endblock %}
{% if noise %}
{{ field.raw("noise") -}}
{% endif %}
}
transformed parameters {
{% for name, parameter in parameters.items() if parameter.folded %}
{{ priors.declare(parameter, " = folded_jacobian(%s_signed, crude_sd)" % name) -}}
{% endfor %}
{% block derived %}{% endblock %}
{% for each in fields.values() %}
{{ field.shaped(each.dim, "n") }} {{ each.name }};  // {{ each.meaning }}
{% endfor %}
{% if noise %}
array[p] vector[n] noise;
{% endif %}
{% set meaning = {"poisson": "log relative risk", "binomial": "log odds", "gaussian": "the mean"} %}
matrix[n, p] eta = {{ "x * diag_pre_multiply(coef, applies)" if "coef" in settled else "rep_matrix(0, n, p)" }};  // {{ meaning[likelihood] }}

{% block fields %}{% endblock %}
{% if noise %}
for (d in 1:p) {
real tau = inv_square(sd_noise[d]);
{{ field.proper("noise", "tau", "ones", "n * tau", extra="var_obs" if likelihood == "gaussian" else "0") -}}
}
{% endif %}

{% if uses_level %}
vector[p] intercept;
{% endif %}
for (d in 1:p) {
{% if uses_level %}
intercept[d] = level[d] - dot_product(level_weight[d], eta[:, d]);
{% endif %}
eta[:, d] += intercept[d];
}
}
model {
{% for parameter in parameters.values() if not parameter.settled.parameter.random_bounds %}
{{ priors.statements(parameter) -}}
{% endfor %}
{% if wishart %}
root ~ wishart_cholesky(wishart_df, wishart_root);
{% endif %}

{% block densities %}{% endblock %}
{% if noise %}
for (d in 1:p) {
noise[d] ~ normal(0, sd_noise[d]);
}
{% endif %}

{{ likelihoods[likelihood]() -}}
}
{% set generated %}{% block generated %}{% endblock %}{% endset %}
{% if generated.strip() %}
generated quantities {
{{ generated -}}
}
{% endif %}
