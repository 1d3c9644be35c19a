/* A Gaussian convolution and nothing else: field_i = sum over j of exp(-|x_i - y_j|^2) b_j. Arrays are (3, n). */
#include <math.h>

void convolve(int n, const float *restrict x, const float *restrict y, const float *restrict b, float *restrict field)
{
    for (int i = 0; i < n; i++) {
        float u = 0, v = 0, w = 0;
        for (int j = 0; j < n; j++) {
            float dx = x[i] - y[j], dy = x[n + i] - y[n + j], dz = x[2 * n + i] - y[2 * n + j];
            float k = expf(-(dx * dx + dy * dy + dz * dz));
            u += k * b[j], v += k * b[n + j], w += k * b[2 * n + j];
        }
        field[i] = u, field[n + i] = v, field[2 * n + i] = w;
    }
}
