"""Zhou, Dong, Wang, Wang and Yang (2016): steering by fuzzy rules."""
