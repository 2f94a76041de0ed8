/* A method in C: random swaps from the due-date order, kept when they are no worse.
 *
 *     cc -O2 -o descent examples/descent.c
 *     bench compare --sizes 8-12 --methods 'aga,./descent {instance} {seed} {time_limit}'
 *
 * It judges a sequence without idle time, which is simple and rough. psumaa times the one that it prints.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef struct {
    long long id, processing_time, due_start, due_end, earliness_cost, tardiness_cost;
} Job;

static int size;
static Job *jobs;
static long long *setups; /* row = from; the diagonal holds the setup of a job that comes first */

static long long read_number(FILE *file) {
    long long number;
    if (fscanf(file, "%lld", &number) != 1) {
        fprintf(stderr, "the instance file ends too soon\n");
        exit(1);
    }
    return number;
}

static void read_instance(FILE *file) {
    size = (int)read_number(file);
    jobs = malloc(size * sizeof *jobs);
    setups = malloc((size_t)size * size * sizeof *setups);
    if (!jobs || !setups) exit(1);
    for (Job *job = jobs; job < jobs + size; job++) {
        job->id = read_number(file);
        job->processing_time = read_number(file);
        job->due_start = read_number(file);
        job->due_end = read_number(file);
        job->earliness_cost = read_number(file);
        job->tardiness_cost = read_number(file);
    }
    for (int cell = 0; cell < size * size; cell++) setups[cell] = read_number(file);
}

static long long cost_without_idling(const Job *order) {
    long long end = 0, cost = 0, previous = order[0].id;
    for (const Job *job = order; job < order + size; previous = job++->id) {
        end += setups[(previous - 1) * size + job->id - 1] + job->processing_time;
        if (end < job->due_start) cost += job->earliness_cost * (job->due_start - end);
        if (end > job->due_end) cost += job->tardiness_cost * (end - job->due_end);
    }
    return cost;
}

static int by_due_end(const void *one, const void *other) {
    long long gap = ((const Job *)one)->due_end - ((const Job *)other)->due_end;
    return (gap > 0) - (gap < 0);
}

static void swap(int first, int second) {
    Job held = jobs[first];
    jobs[first] = jobs[second];
    jobs[second] = held;
}

int main(int argc, char **argv) {
    FILE *file = argc == 4 ? fopen(argv[1], "r") : NULL;
    if (!file) {
        fprintf(stderr, "usage: %s INSTANCE.dat SEED SECONDS\n", argv[0]);
        return 2;
    }
    read_instance(file);
    fclose(file);
    srand((unsigned)strtoull(argv[2], NULL, 10) + 1); /* some libraries take 0 for 1 */
    double ticks = atof(argv[3]) * CLOCKS_PER_SEC;

    qsort(jobs, size, sizeof *jobs, by_due_end);
    long long cost = cost_without_idling(jobs);
    for (long long move = 0; move < 50LL * size * size && (move % 256 || clock() < ticks); move++) {
        int first = rand() % size, second = rand() % size;
        swap(first, second);
        long long new_cost = cost_without_idling(jobs);
        if (new_cost <= cost) cost = new_cost;
        else swap(first, second);
    }
    for (int place = 0; place < size; place++) printf("%lld%c", jobs[place].id, place + 1 < size ? ' ' : '\n');
    return 0;
}
