// The CHSH game. Alice and Bob win if their answers differ just when both questions are 1. Without a shared pair they
// win at most three times in four, on some pair of questions.
OPENQASM 3.0;
include "stdgates.inc";

input bit alices_question;
input bit bobs_question;
qubit a;
qubit b;
//@ given a, b : Bell
//@ owner Alice : a
//@ owner Bob : b

if (alices_question) ry(-pi/2) a;
bit alices_answer = measure a;

ry(-pi/4) b;
if (bobs_question) ry(pi/2) b;
bit bobs_answer = measure b;

// They win equally often on each pair of questions, and neither answer says anything of the other's question.
//@ probability((alices_answer ^ bobs_answer) == (alices_question & bobs_question)) == cos(pi/8)^2
//@ probability(alices_answer) == 1/2
//@ probability(bobs_answer) == 1/2
