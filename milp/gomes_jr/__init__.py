"""The model of Gomes Jr., Carvalho, Munhoz and Souza, built in PuLP and solved by HiGHS."""
