// Package coil learns what a reconstruction needs to know about a receive array
// from the scan itself: its noise, a mixing of the coils into fewer channels with
// even noise, and their sensitivities.
//
// The steps are [EstimateNoise], [FindRegion], [NewMixing] and [EstimateMaps]. Each
// takes a scan that has passed Validate, in any units, and gives the same bits for
// any number of threads. Coils that hold only zeros are left out.
//
// Planes of float32 are (coil, part, y, x), with the real part before the imaginary.
package coil
