// From a named list to the library's option structs.
#ifndef VOXCLUST_R_OPTIONS_H
#define VOXCLUST_R_OPTIONS_H

#define RCPP_USE_UNWIND_PROTECT
#include <Rcpp.h>
#include <voxclust/voxclust.h>

#include <cmath>
#include <string>

// The strings that it hands out belong to the list, or to R until the call returns.
class Options
{
  public:
    explicit Options(Rcpp::List given) : given_(given)
    {
    }

    void take(const char *name, const char *&text)
    {
        if (SEXP value = find(name, Rf_isString, "one string"))
            text = Rf_translateChar(STRING_ELT(value, 0));
    }

    void take(const char *name, int64_t &flag)
    {
        if (SEXP value = find(name, Rf_isLogical, "TRUE or FALSE"))
            flag = Rf_asLogical(value);
    }

    void take(const char *name, double &number, bool is_signed = false)
    {
        if (SEXP value = find(name, Rf_isNumeric, "one number")) {
            number = Rf_asReal(value);
            if (!std::isfinite(number) || (number < 0 && !is_signed))
                refuse(name, is_signed ? "a finite number" : "a number from 0 up");
        }
    }

    // To the library a count of 0 means the default, so it is refused unless `least` allows it.
    void take(const char *name, uint64_t &count, double least = 1)
    {
        if (SEXP value = find(name, Rf_isNumeric, "one number")) {
            double number = Rf_asReal(value);
            if (!(number >= least && number < 9e18 && number == std::floor(number)))
                refuse(name, tfm::format("a whole number from %g up", least));
            count = static_cast<uint64_t>(number);
        }
    }

    bool has(const char *name)
    {
        return given_.containsElementNamed(name) && !Rf_isNull(given_[name]);
    }

  private:
    [[noreturn]] static void refuse(const char *name, const std::string &wanted)
    {
        throw Rcpp::exception(tfm::format("'%s' must be %s", name, wanted).c_str(), false);
    }

    SEXP find(const char *name, Rboolean (*has_type)(SEXP), const char *wanted)
    {
        if (!has(name))
            return nullptr;
        SEXP value = given_[name];
        if (!has_type(value) || Rf_xlength(value) != 1 || Rf_asChar(value) == NA_STRING)
            refuse(name, wanted);
        return value;
    }

    Rcpp::List given_;
};

template <typename Struct> void take_regressors(Options &given, Struct &options)
{
    given.take("regressors", options.regressors);
    given.take("decay", options.decay);
}

inline voxclust_fit_options fit_options(Rcpp::List list)
{
    voxclust_fit_options options = VOXCLUST_FIT_OPTIONS_INIT;
    Options given(list);
    given.take("basis", options.n_basis);
    given.take("basis_type", options.basis_type);
    given.take("detrend", options.detrend);
    given.take("times", options.times);
    given.take("mask", options.mask);
    given.take("roi", options.roi);
    given.take("frames", options.frames);
    given.take("like", options.like);
    given.take("shape", options.shape);
    given.take("type", options.type);
    given.take("dataset", options.dataset);
    given.take("axes", options.axes);
    given.take("slices", options.slices);
    given.take("channel", options.channel);
    given.take("position", options.position);
    given.take("fields", options.fields);
    given.take("exact", options.exact);
    given.take("keep_zeros", options.keep_zeros);
    given.take("preset", options.preset);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_cluster_options cluster_options(Rcpp::List list)
{
    voxclust_cluster_options options = VOXCLUST_CLUSTER_OPTIONS_INIT;
    Options given(list);
    given.take("k_min", options.k_min);
    given.take("k_max", options.k_max);
    given.take("alpha", options.alpha);
    given.take("metric", options.metric);
    given.take("dff", options.dff);
    given.take("baseline", options.baseline);
    given.take("offset", options.offset, true);
    given.take("model", options.model);
    given.take("covariance", options.covariance);
    given.take("from", options.from);
    given.take("starts", options.starts);
    given.take("sample", options.sample);
    given.take("seed", options.seed, 0);
    options.given = (given.has("seed") ? VOXCLUST_GIVEN_SEED : 0) |
                    (given.has("offset") ? VOXCLUST_GIVEN_OFFSET : 0);
    take_regressors(given, options);
    given.take("preset", options.preset);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_assign_options assign_options(Rcpp::List list)
{
    voxclust_assign_options options = VOXCLUST_ASSIGN_OPTIONS_INIT;
    Options given(list);
    take_regressors(given, options);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_smooth_options smooth_options(Rcpp::List list)
{
    voxclust_smooth_options options = VOXCLUST_SMOOTH_OPTIONS_INIT;
    Options given(list);
    given.take("beta", options.beta);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_cells_options cells_options(Rcpp::List list)
{
    voxclust_cells_options options = VOXCLUST_CELLS_OPTIONS_INIT;
    Options given(list);
    given.take("diameter", options.diameter);
    take_regressors(given, options);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_assemblies_options assemblies_options(Rcpp::List list)
{
    voxclust_assemblies_options options = VOXCLUST_ASSEMBLIES_OPTIONS_INIT;
    Options given(list);
    given.take("diameter", options.diameter);
    given.take("correlation", options.correlation);
    given.take("seed", options.seed, 0);
    given.take("table", options.table);
    take_regressors(given, options);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_traces_options traces_options(Rcpp::List list)
{
    voxclust_traces_options options = VOXCLUST_TRACES_OPTIONS_INIT;
    Options given(list);
    given.take("store", options.store);
    given.take("neuropil", options.neuropil);
    given.take("window", options.window);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_pool_options pool_options(Rcpp::List list)
{
    voxclust_pool_options options = VOXCLUST_POOL_OPTIONS_INIT;
    Options given(list);
    given.take("correlation", options.correlation);
    given.take("seed", options.seed, 0);
    take_regressors(given, options);
    given.take("clobber", options.clobber);
    return options;
}

inline voxclust_export_options export_options(Rcpp::List list)
{
    voxclust_export_options options = VOXCLUST_EXPORT_OPTIONS_INIT;
    Options given(list);
    given.take("spacing", options.spacing);
    given.take("rate", options.rate);
    given.take("session_start", options.session_start);
    given.take("description", options.description);
    given.take("session", options.session);
    given.take("identifier", options.identifier);
    given.take("experimenter", options.experimenter);
    given.take("institution", options.institution);
    given.take("subject", options.subject);
    given.take("species", options.species);
    given.take("sex", options.sex);
    given.take("age", options.age);
    given.take("device", options.device);
    given.take("indicator", options.indicator);
    given.take("location", options.location);
    given.take("excitation", options.excitation);
    given.take("emission", options.emission);
    given.take("clobber", options.clobber);
    return options;
}

#endif
