/* Times FFTW's single-precision 2-D transform on one thread.
 * Usage: driver HEIGHT WIDTH. It prints FFTW's version, and then, for each count
 * on standard input, the seconds that one transform took over so many. */
#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static double now(void) {
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec + t.tv_nsec * 1e-9;
}

static double seconds(fftwf_plan plan, int count) {
	double start = now();
	for (int i = 0; i < count; i++)
		fftwf_execute(plan);
	return (now() - start) / count;
}

int main(int argc, char **argv) {
	if (argc != 3)
		return 2;
	int height = atoi(argv[1]), width = atoi(argv[2]), count;
	size_t n = (size_t)height * width;
	fftwf_complex *in = fftwf_alloc_complex(n), *out = fftwf_alloc_complex(n);
	fftwf_plan apart = fftwf_plan_dft_2d(height, width, in, out, FFTW_FORWARD, FFTW_MEASURE);
	fftwf_plan in_place = fftwf_plan_dft_2d(height, width, in, in, FFTW_FORWARD, FFTW_MEASURE);
	/* Zeros take as long as any finite values, and repeated transforms cannot overflow them. */
	memset(in, 0, n * sizeof *in);
	printf("%s\n", fftwf_version);
	fflush(stdout);
	while (scanf("%d", &count) == 1) {
		double a = seconds(apart, count), b = seconds(in_place, count);
		printf("%g\n", a < b ? a : b);
		fflush(stdout);
	}
	return 0;
}
