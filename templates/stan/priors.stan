{% macro type(parameter, limits="") -%}
{% set dim = parameter.settled.parameter.dim %}
{{ "vector" if dim else "real" }}{{ "<%s>" % limits if limits }}{{ "[%s]" % sizes[dim] if dim }}
{%- endmacro %}

{% macro constants(parameter) %}
{% for prior in parameter.priors if prior.distribution %}
vector[{{ prior.arguments | length }}] {{ prior.constants }};  // {{ prior.arguments | join(", ") }}
{% endfor %}
{{ type(parameter) }} {{ parameter.settled.name }}_lower;
{{ type(parameter) }} {{ parameter.settled.name }}_upper;
{% endmacro %}

{% macro declare(parameter, value="") %}
{% set name = parameter.settled.name %}
{% set limits = ["lower=%s" % parameter.lower if parameter.lower, "upper=%s" % parameter.upper if parameter.upper] | select | join(", ") %}
{{ type(parameter, limits or ("multiplier=coef_sd" if name == "coef" else "")) }} {{ name }}{{ value }};  // {{ parameter.settled.parameter.meaning.partition(";")[0] }}
{% endmacro %}

{% macro arguments(prior) -%}
{% for argument in prior.arguments %}{{ prior.constants }}[{{ loop.index }}]{{ ", " if not loop.last }}{% endfor %}
{%- endmacro %}

{% macro statements(parameter) %}
{% for prior in parameter.priors %}
{% set value = parameter.settled.name ~ ("[%d]" % prior.index if prior.index else "") %}
{% set is_vector = parameter.settled.parameter.dim and not prior.index %}
{% if prior.power == 1 and prior.distribution %}
{{ value }} ~ {{ prior.distribution }}({{ arguments(prior) }});
{% elif prior.power == 1 %}
// {{ value }} is {{ "uniform between its limits" if parameter.lower and parameter.upper else "flat" }}.
{% else %}
// This prior is on {{ prior.form }}, so it takes a Jacobian.
{% if prior.distribution %}
target += {{ prior.distribution }}_lpdf(pow({{ value }}, {{ "%g" % prior.power }}) | {{ arguments(prior) }});
{% endif %}
target += {{ "%g" % (prior.power - 1) }} * {{ ("sum(log(%s))" if is_vector else "log(%s)") % value }};
{% endif %}
{% endfor %}
{% endmacro %}

{# A prior cut to limits that are themselves random, so that its normaliser counts. #}
{% macro truncated(value, prior, lower, upper) %}
{% if prior.distribution %}
{{ value }} ~ {{ prior.distribution }}({{ arguments(prior) }}) T[{{ lower }}, {{ upper }}];
{% else %}
{{ value }} ~ uniform({{ lower }}, {{ upper }});
{% endif %}
{% endmacro %}
