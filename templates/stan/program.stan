{% import "header.txt" as header with context %}
{{ header.opening("//") }}

{% if functions %}
functions {
{% for function in functions %}
{{ function }}

{% endfor %}
}
{% endif %}
data {
{{ declarations | join("\n") }}
}
{{ body }}
