package io_test

import (
	"errors"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/jointmri/jointmri/internal/testenv"
	mriio "github.com/jointmri/jointmri/io"
)

func TestWhatIsNotReadIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	files := []struct{ name, content, want string }{
		{"P1.7", strings.Repeat("\x01", 34) + "GE_MED_NMR", "GE P-file"},
		{"renamed", strings.Repeat("\x01", 110) + "GE_MED_NMR", "ge_to_ismrmrd"},
		{"P2.7", strings.Repeat("\x01", 34) + "INVALIDNMR", "GE P-file"},
		{"P3.7", "\x40\xe0\x00\x00" + strings.Repeat("\x01", 12) + "03/30/99\x00\x0016:08\x00\x00\x00", "GE P-file"},
		{"P4.7", "\x00\x00\x30\x41" + strings.Repeat("\x01", 12) + "03/30/104\x0016:08\x00\x00\x00", "GE P-file"},
		{"dated", strings.Repeat("\x01", 16) + "03/30/99\x00\x0016:08\x00\x00\x00", "not recognised"},
		{"a.raw", "\x01\x02", "philips_to_ismrmrd"},
		{"a.LAB", "\x01\x02", "philips_to_ismrmrd"},
		{"b.data", "\x01\x02", "philips_ismrmrd"},
		{"b.list", "# list", "philips_ismrmrd"},
		{"c.mrd", "yardl\x01\x00\x00\x00\x10" + `{"protocol":{"name":"Mrd"`, "mrd_to_ismrmrd"},
		{"d.png", "\xff\xd8\xff\xe0", "JPEG"},
		{"e.npy", "version https://git-lfs.github.com/spec/v1", "git lfs pull"},
		{"alone.raw", "\x01\x02", "not recognised"},
	}
	for _, file := range files {
		check(t, os.WriteFile(file.name, []byte(file.content), 0o666))
	}
	for _, file := range files {
		_, err := mriio.Identify(file.name, mriio.Options{})
		if wantError(t, err, file.name, file.want); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%v is not ErrUnsupported", err)
		}
	}
}

func TestVendorsFilesThatAreNotReadAreNamed(t *testing.T) {
	for name, want := range map[string]string{"P12800_sample.7": "GE P-file", "ScanArchive_GRE.h5": "GE ScanArchive", "mrd2-stream.mrd": "MRD version 2"} {
		wantError(t, failure(testenv.Data(t, "vendors", "other", name), mriio.Options{}), want, "to_ismrmrd")
	}
}

func TestVarianDataIsNamed(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.CopyFS("gems.fid", fstest.MapFS{"fid": {Data: []byte{0, 0, 0, 1}}, "procpar": {Data: []byte("np 7 1")}}))
	for _, name := range []string{"gems.fid", "gems.fid/", "gems.fid/fid", "gems.fid/procpar"} {
		wantError(t, failure(name, mriio.Options{}), "Varian", "nmrglue")
	}
	if !mriio.IsScan("gems.fid") || mriio.IsScan(".") {
		t.Error("a search must meet the scan's folder, and go through the one above")
	}
}
