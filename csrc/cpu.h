/* Which vector instructions the kernels use. Chosen at run time: a wheel never assumes the CPU
 * that built it. */
#ifndef BS_CPU_H
#define BS_CPU_H

typedef enum { BS_PATH_PORTABLE, BS_PATH_AVX2, BS_PATH_NEON } bs_path;

/* The path in use: the fastest this CPU has, unless bs_cpu_force_portable says otherwise. */
bs_path bs_cpu_path(void);

/* For tests and benchmarks. It affects the whole process, so call it while no kernel runs. */
void bs_cpu_force_portable(int forced);

#endif
