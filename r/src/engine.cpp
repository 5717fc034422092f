// A context of the library as a class for R. It lasts for one call of the package's functions.
#include <exception>
#include <memory>
#include <vector>

#include "options.h"

namespace
{

// R's arrays have their fastest axis first, and the library's have it last.
voxclust_array view_of(SEXP x)
{
    Rcpp::IntegerVector lengths = Rf_getAttrib(x, R_DimSymbol);
    voxclust_array array = VOXCLUST_ARRAY_INIT;
    if (lengths.size() > VOXCLUST_MAX_AXES)
        Rcpp::stop("an array may have at most %d dimensions", VOXCLUST_MAX_AXES);
    std::reverse_copy(lengths.begin(), lengths.end(), array.lengths);
    array.type = Rf_isReal(x) ? "float64" : "int32";
    array.data = Rf_isReal(x) ? static_cast<const void *>(REAL_RO(x)) : INTEGER_RO(x);
    return array;
}

using Paths = std::vector<std::string>;

std::vector<const char *> pointers_to(const Paths &paths)
{
    std::vector<const char *> pointers;
    for (const std::string &path : paths)
        pointers.push_back(path.c_str());
    return pointers;
}

class Engine
{
  public:
    explicit Engine(Rcpp::List list)
    {
        voxclust_settings settings = VOXCLUST_SETTINGS_INIT;
        int64_t progress = 0;
        Options given(list);
        given.take("memory", settings.memory);
        given.take("threads", settings.threads);
        given.take("progress", progress);
        settings.command = "the R package voxclust";
        settings.user = this;
        settings.warning = on_warning;
        settings.progress = progress ? on_progress : nullptr;
        settings.cancelled = on_poll;
        context_.reset(voxclust_context_new(&settings));
        if (!context_)
            throw std::bad_alloc();
    }

    void fit_files(Paths files, std::string store, Rcpp::List list)
    {
        const voxclust_fit_options options = fit_options(list);
        check(voxclust_fit(context_.get(), pointers_to(files).data(), files.size(), store.c_str(),
                           &options));
    }

    void fit_array(SEXP x, Rcpp::NumericVector times, std::string store, Rcpp::List list)
    {
        const voxclust_fit_options options = fit_options(list);
        const voxclust_array array = view_of(x);
        check(voxclust_fit_array(context_.get(), &array, times.size() ? times.begin() : nullptr,
                                 store.c_str(), &options));
    }

    void cluster_store(std::string store, std::string outdir, Rcpp::List list)
    {
        const voxclust_cluster_options options = cluster_options(list);
        check(voxclust_cluster(context_.get(), store.c_str(), outdir.c_str(), &options));
    }

    void cluster_matrix(SEXP x, Rcpp::List list)
    {
        const voxclust_cluster_options options = cluster_options(list);
        voxclust_array matrix = view_of(x);
        std::swap(matrix.lengths[0], matrix.lengths[1]);
        matrix.strides[0] = Rf_isReal(x) ? sizeof(double) : sizeof(int);
        matrix.strides[1] = matrix.strides[0] * matrix.lengths[0];
        voxclust_result *result;
        check(voxclust_cluster_matrix(context_.get(), &matrix, &options, &result));
        result_.reset(result);
    }

    void assign(std::string model, std::string store, std::string outdir, Rcpp::List list)
    {
        const voxclust_assign_options options = assign_options(list);
        check(voxclust_assign(context_.get(), model.c_str(), store.c_str(), outdir.c_str(),
                              &options));
    }

    void smooth(std::string store, std::string outdir, Rcpp::List list)
    {
        const voxclust_smooth_options options = smooth_options(list);
        check(voxclust_smooth(context_.get(), store.c_str(), outdir.c_str(), &options));
    }

    void cells(Paths inputs, std::string outdir, Rcpp::List fit_list, Rcpp::List list)
    {
        const voxclust_fit_options fit = fit_options(fit_list);
        const voxclust_cells_options options = cells_options(list);
        check(voxclust_cells(context_.get(), pointers_to(inputs).data(), inputs.size(),
                             outdir.c_str(), &fit, &options));
    }

    void assemblies(Paths inputs, std::string outdir, Rcpp::List fit_list, Rcpp::List list)
    {
        const voxclust_fit_options fit = fit_options(fit_list);
        const voxclust_assemblies_options options = assemblies_options(list);
        check(voxclust_assemblies(context_.get(), pointers_to(inputs).data(), inputs.size(),
                                  outdir.c_str(), &fit, &options));
    }

    void traces(Paths inputs, std::string outdir, Rcpp::List fit_list, Rcpp::List list)
    {
        const voxclust_fit_options fit = fit_options(fit_list);
        const voxclust_traces_options options = traces_options(list);
        check(voxclust_traces(context_.get(), pointers_to(inputs).data(), inputs.size(),
                              outdir.c_str(), &fit, &options));
    }

    void pool(Paths inputs, std::string outdir, Rcpp::List list)
    {
        const voxclust_pool_options options = pool_options(list);
        check(voxclust_pool(context_.get(), pointers_to(inputs).data(), inputs.size(),
                            outdir.c_str(), &options));
    }

    void export_to(std::string outdir, std::string output, Rcpp::List list)
    {
        const voxclust_export_options options = export_options(list);
        check(voxclust_export(context_.get(), outdir.c_str(), output.c_str(), &options));
    }

    std::string summary()
    {
        return voxclust_summary(context_.get());
    }

    void open(std::string folder)
    {
        voxclust_result *result;
        check(voxclust_result_open(context_.get(), folder.c_str(), &result));
        result_.reset(result);
    }

    bool has(std::string name)
    {
        uint64_t lengths[VOXCLUST_MAX_AXES];
        return voxclust_result_shape(result_.get(), name.c_str(), lengths) == VOXCLUST_OK;
    }

    // In R's order; empty if the result has no such array, or nothing in it.
    std::vector<double> dim(std::string name)
    {
        uint64_t lengths[VOXCLUST_MAX_AXES] = {0};
        voxclust_status status = voxclust_result_shape(result_.get(), name.c_str(), lengths);
        if (status != VOXCLUST_ERROR_INPUT)
            check(status);
        std::vector<double> found(lengths, std::find(lengths, lengths + VOXCLUST_MAX_AXES, 0));
        return {found.rbegin(), found.rend()};
    }

    Rcpp::NumericVector read(std::string name, double first, double count)
    {
        Rcpp::NumericVector values = Rcpp::no_init(static_cast<R_xlen_t>(count));
        check(voxclust_result_read(result_.get(), name.c_str(), static_cast<uint64_t>(first),
                                   values.size(), values.begin()));
        return values;
    }

    // Lets go of the files now, not at some later collection. Gives the warnings.
    std::vector<std::string> close()
    {
        result_.reset();
        return warnings_;
    }

  private:
    void check(voxclust_status status)
    {
        if (!step_.empty())
            REprintf("\r%*s\r", STEP_WIDTH + 5, "");
        step_.clear();
        if (pending_)
            std::rethrow_exception(pending_);
        if (status != VOXCLUST_OK)
            throw Rcpp::exception(voxclust_message(context_.get()), false);
    }

    // Neither an exception nor R's long jumps may cross the library, so they wait for `check`.
    template <typename Body> static void shielded(void *user, Body body)
    {
        Engine &engine = *static_cast<Engine *>(user);
        try {
            body(engine);
        } catch (...) {
            engine.pending_ = std::current_exception();
        }
    }

    static int on_poll(void *user)
    {
        shielded(user, [](Engine &) { Rcpp::checkUserInterrupt(); });
        return static_cast<Engine *>(user)->pending_ != nullptr;
    }

    static void on_warning(void *user, const char *message)
    {
        shielded(user, [=](Engine &engine) { engine.warnings_.emplace_back(message); });
    }

    static void on_progress(void *user, const char *step, uint64_t done, uint64_t total)
    {
        shielded(user, [=](Engine &engine) { engine.show(step, done, total); });
    }

    // Printing may notice an interrupt and jump, which Rcpp turns into an exception.
    void show(const char *step, uint64_t done, uint64_t total)
    {
        int percent = total > 0 ? static_cast<int>(100.0 * done / total) : 0;
        if (step_ == step && percent_ == percent)
            return;
        step_ = step;
        percent_ = percent;
        Rcpp::unwindProtect([&] {
            REprintf("\r%-*s %3d%%", STEP_WIDTH, step, percent);
            return R_NilValue;
        });
    }

    static constexpr int STEP_WIDTH = 24;

    // The result is declared after its context, so that it is freed first.
    std::unique_ptr<voxclust_context, void (*)(voxclust_context *)> context_{nullptr,
                                                                             voxclust_context_free};
    std::unique_ptr<voxclust_result, void (*)(voxclust_result *)> result_{nullptr,
                                                                          voxclust_result_free};
    std::exception_ptr pending_;
    std::vector<std::string> warnings_;
    std::string step_;
    int percent_ = 0;
};

} // namespace

RCPP_MODULE(engine)
{
    Rcpp::class_<Engine>("Engine")
        .constructor<Rcpp::List>()
        .method("fit_files", &Engine::fit_files)
        .method("fit_array", &Engine::fit_array)
        .method("cluster_store", &Engine::cluster_store)
        .method("cluster_matrix", &Engine::cluster_matrix)
        .method("assign", &Engine::assign)
        .method("smooth", &Engine::smooth)
        .method("cells", &Engine::cells)
        .method("assemblies", &Engine::assemblies)
        .method("traces", &Engine::traces)
        .method("pool", &Engine::pool)
        .method("export_to", &Engine::export_to)
        .method("summary", &Engine::summary)
        .method("open", &Engine::open)
        .method("has", &Engine::has)
        .method("dim", &Engine::dim)
        .method("read", &Engine::read)
        .method("close", &Engine::close);
}

extern "C" void R_init_voxclust(DllInfo *dll)
{
    static const R_CallMethodDef routines[] = {
        {"_rcpp_module_boot_engine", reinterpret_cast<DL_FUNC>(_rcpp_module_boot_engine), 0},
        {nullptr, nullptr, 0}};
    R_registerRoutines(dll, nullptr, routines, nullptr, nullptr);
    R_useDynamicSymbols(dll, FALSE);
}
