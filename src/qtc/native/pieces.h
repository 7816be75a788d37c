/* The kinds of piece that scanner.c finds. */
#ifndef QTC_PIECES_H
#define QTC_PIECES_H

/* The order of Kind in frontend/script.py. */
enum { SIMPLE, OPEN, CLOSE, COMMENT, IF, ELSE, FOR, WHILE, SWITCH, CASE, DEFAULT, BOX, DEFINITION, CALIBRATION, LINE, UNCLOSED };

#endif
