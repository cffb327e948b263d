# make bench [MODELS=dir] [ONLY='patches cad'] [ANALYTIC=0] [QUICK=1]; see docs/performance.md.

PEER_LANGUAGE = -std=c++17 -isystem /usr/include/opencascade
OCCT_LIBS = $(addprefix -lTK,ernel Math G2d G3d GeomBase BRep TopAlgo Mesh STL STEP IGES XSBase)
PEER_OBJECTS = $(patsubst %.cpp,$(BUILD)/%.o,$(wildcard tests/bench/*.cpp))

.PHONY: bench
bench:
	@tools/packages install run build bench peer
	+@$(SUBMAKE) all $(BUILD)/tests/bench/peer $(BUILD)/tests/bench/repeat
	@$(PYTHON) -B tests/bench/run.py --build $(BUILD) --only $(ONLY) --models $(MODELS) \
	    $(if $(filter 1,$(QUICK)),--quick) $(if $(filter 0,$(ANALYTIC)),--no-analytic)

$(BUILD)/tests/bench/repeat: $(BUILD)/tests/bench/repeat.o $(BUILD)/libpatchmill.a
	@$(CC) $(FLAGS) $(LDFLAGS) $^ $(LIBRARY_LIBS) -o $@

$(BUILD)/tests/bench/peer: $(PEER_OBJECTS)
	@$(CXX) $(LDFLAGS) $^ $(OCCT_LIBS) -o $@

$(PEER_OBJECTS): $(BUILD)/%.o: %.cpp tests/bench/peer.h
	@mkdir -p $(@D)
	@echo "  CXX $@"
	@$(CXX) $(PEER_LANGUAGE) -O2 -Wall -c $< -o $@
