# PROGRAMS=dist runs the whole-process tests and the demo against the native programs of `make dist`.
ifdef PROGRAMS
export TOKEN_MANAGER_PROGRAMS := $(abspath $(PROGRAMS))
endif

DOTNET_FLAGS := --nologo --verbosity quiet -nodeReuse:false
TEST_PROJECTS := $(notdir $(wildcard tests/*.Tests))

.PHONY: build demo test crash lint interop bench dist packages install audit clean

build:
	@dotnet build TokenManager.sln $(DOTNET_FLAGS)

demo: build
	@demo/run.sh $(if $(KEEP),--keep)

test: build
	@scripts/run-tests.sh $(if $(FILTER),--filter '$(FILTER)') $(TEST_PROJECTS)

crash: build
	@KILLS=$(or $(KILLS),1000) dotnet test artifacts/bin/TokenManager.Process.Tests/release/TokenManager.Process.Tests.dll \
		--nologo --filter CrashCampaign --logger 'console;verbosity=detailed'

lint: build
	@scripts/lint.sh

interop: build
	@scripts/interop.sh $(SUITE)

dist:
	@scripts/dist.sh

# ONLY chooses among the groups that bench/run.sh lists.
bench: build dist
	@bench/run.sh $(ONLY)

# FORMATS chooses among deb, rpm, nuget and wheel.
packages: dist
	@packaging/build.sh $(FORMATS)

# Takes PREFIX, DESTDIR and PACKAGES. It builds only what is missing, so that root need not after `make dist`.
install: dist/tokenmanagerd dist/tokenctl
	@packaging/install.sh

dist/%:
	@scripts/dist.sh $*

audit:
	dotnet list TokenManager.sln package --vulnerable --include-transitive

clean:
	rm -rf artifacts dist
