package io_test

import (
	"testing"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
)

// version73 stores the variables of the test below as MATLAB does with -v7.3.
const version73 = `
import h5py, numpy as np, scipy.io
k = scipy.io.loadmat('k.mat')['kspace']
with h5py.File('v73.mat', 'w', userblock_size=512) as f:
    def put(name, value):
        if isinstance(value, dict):
            o, kind = f.create_group(name), 'struct'
            for field, inner in value.items():
                put(f'{name}/{field}', inner)
        elif isinstance(value, tuple):
            o, kind = f.create_group(name), 'struct'
            for field in value[0]:
                o[field] = refer([element[field] for element in value])
        elif isinstance(value, list):
            o, kind = f.create_dataset(name, data=refer(value)), 'cell'
        else:
            o, kind = f.create_dataset(name, data=np.ascontiguousarray(value.T, 'c8').view([('real', 'f4'), ('imag', 'f4')])), 'single'
        o.attrs['MATLAB_class'] = np.bytes_(kind)
        return o
    names = iter(range(99))
    def refer(values):
        return np.array([[put(f'#refs#/{next(names)}', v).ref] for v in values], h5py.ref_dtype)
    put('a', dict(b=dict(c=k)))
    put('s', (dict(j=2 * k, k=3 * k), dict(j=4 * k, k=k)))
    put('c', [2 * k, k, dict(d=[5 * k, k])])
with open('v73.mat', 'r+b') as f:
    f.write(b'MATLAB 7.3 MAT-file'.ljust(124) + b'\x00\x02IM')`

func TestArraysInsideStructsAndCellsCanBeNamed(t *testing.T) {
	python, octave := testenv.Python(t, "h5py", "scipy"), testenv.Tool(t, "octave-cli")
	t.Chdir(t.TempDir())
	k := peaked("cyx", 3, 32, 24)
	check(t, mriio.WriteScan("k.mat", must(mriio.ReadScan(k.save(t, "k.npy")))(t)))
	testenv.Run(t, python, "-c", version73)
	testenv.Run(t, octave, "--eval", `load k.mat; k = kspace; a.b.c = k; s = struct('j', {2*k, 4*k}, 'k', {3*k, k}); e.d = {5*k, k}; c = {2*k, k, e};
save -v6 v6.mat a s c; save -v7 v7.mat a s c; a.b.c = double(k); save -hdf5 octave.h5 a`)
	names := []string{"octave.h5:a.b.c"}
	_, stored := scans(t, open(t, "octave.h5:a/value/b/value/c/value", mriio.Options{Axes: "cxy"}))
	wantClose(t, "by its path", stored, k.values, 0)
	for _, file := range []string{"v6.mat", "v7.mat", "v73.mat"} {
		// Unless one is named, the elements are no candidates.
		names = append(names, file, file+":a.b.c", file+":s(2).k", file+":c{2}", file+":c{3}.d{2}")
		for _, missing := range []string{"s.k", "s(3).k", "s(0).k", "c{4}", "c(2)"} {
			wantError(t, failure(file+":"+missing, mriio.Options{}), "no numeric variable", "s(1).field")
		}
	}
	for _, name := range names {
		_, got := scans(t, open(t, name, mriio.Options{}))
		wantClose(t, name, got, k.values, 0)
	}
}
