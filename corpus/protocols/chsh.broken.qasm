// Mistake: Bob turns the wrong way for his second question, so they lose most often where Alice's question is 0 and his is 1.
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
if (bobs_question) ry(-pi/2) b;
bit bobs_answer = measure b;

// They win equally often on each pair of questions, and neither answer says anything of the other's question.
//@ probability((alices_answer ^ bobs_answer) == (alices_question & bobs_question)) == cos(pi/8)^2  // refuted
//@ probability(alices_answer) == 1/2
//@ probability(bobs_answer) == 1/2
