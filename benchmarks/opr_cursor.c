/* opr_cursor FILE REPEATS: every visible number of an OPR pass, through CODA's C cursor.
 * Writes doubles to standard output: the seconds of each go, then the values in file order. */
#include <coda.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double *read_all(coda_cursor *cursor, double *out)
{
    coda_type *type;
    coda_type_class kind;
    long count;
    int hidden = 0;

    coda_cursor_get_type_class(cursor, &kind);
    if (kind != coda_record_class && kind != coda_array_class)
    {
        coda_cursor_read_double(cursor, out);
        return out + 1;
    }
    coda_cursor_get_num_elements(cursor, &count);
    if (kind == coda_array_class)
    {
        coda_cursor_read_double_array(cursor, out, coda_array_ordering_c);
        return out + count;
    }
    coda_cursor_get_type(cursor, &type);
    coda_cursor_goto_first_record_field(cursor);
    for (long i = 0; i < count; i++)
    {
        coda_type_get_record_field_hidden_status(type, i, &hidden);
        if (!hidden)
            out = read_all(cursor, out);
        if (i + 1 < count)
            coda_cursor_goto_next_record_field(cursor);
    }
    coda_cursor_goto_parent(cursor);
    return out;
}

static double now(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + t.tv_nsec / 1e9;
}

int main(int argc, char **argv)
{
    static double values[10000 * 100];
    double *end = values;

    coda_init();
    for (int go = atoi(argv[2]); go > 0; go--)
    {
        double start = now(), seconds;
        coda_product *product;
        coda_cursor cursor;
        long count;

        if (coda_open(argv[1], &product))
            return 1;
        coda_cursor_set_product(&cursor, product);
        coda_cursor_goto_record_field_by_name(&cursor, "data");
        coda_cursor_get_num_elements(&cursor, &count);
        coda_cursor_goto_first_array_element(&cursor);
        end = values;
        for (long i = 0; i < count; i++)
        {
            end = read_all(&cursor, end);
            if (i + 1 < count)
                coda_cursor_goto_next_array_element(&cursor);
        }
        coda_close(product);
        seconds = now() - start;
        fwrite(&seconds, sizeof seconds, 1, stdout);
    }
    fwrite(values, sizeof *values, end - values, stdout);
    return 0;
}
